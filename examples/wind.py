"""Daily wind: how the distribution of gusts moves through the year and over the decades."""

from study import Study, arguments

parser = arguments(__doc__, "daily maximum gusts with dates")
parser.add_argument("--column", default="gust")
options = parser.parse_args()
study = Study(options)
series = {"dataset": study.upload(options.file, "wind"), "value": options.column}

days = study.run("analyses/summary", "days", series=series, by="day_of_year")
study.save(days, "curves.png")
years = [row["year"] for row in days["result"]["series"][0]["years"] if row["completeness"] > 0.8]
first, last = years[0], years[-1]
decades = [{"first": first, "last": first + 9}, {"first": last - 9, "last": last}]
months = study.run("analyses/summary", "months", series=series, by="month", periods=decades)
study.save(months, "groups.csv", "changes.csv", "boxes.png")

for month in range(1, 13):
    one_month = series | {"where": {"month": month}}
    models = [{"distribution": "gumbel"}, {"distribution": "gev"}]
    request = {"series": one_month, "models": models, "return_periods": []}
    tests = study.call("POST", "/v1/analyses/comparison?wait=300", json=request).json()["result"][
        "tests"
    ]
    print(f"Month {month:2}: Gumbel against GEV, p = {tests[0]['p_value']:.3g}")

formulas = ["~ 1", "~ year + harmonics(1)", "~ year * harmonics(1)"]
grid = {"distribution": "gev", "formulas": formulas, "links": {"scale": "identity"}}
comparison = study.run("analyses/comparison", "models", series=series, grid=grid)
study.save(comparison, "models.csv", "tests.csv", "criteria.png")
best = comparison["result"]["models"][comparison["result"]["best"]["aic"]]
print("Best by AIC:", best["name"])

fit = {"name": "best", "path": f"/v1/fits/{best['fit']}"}
dates = [f"{year}-{month}-15" for year in (first, last) for month in ("01", "07")]
study.save(fit, "parameters.png")
study.save(fit, "density.png", date=dates)
scenarios = [{"name": name, "times": dates[k::2]} for k, name in enumerate(("January", "July"))]
for scenario in scenarios:
    request = {"fit": best["fit"], "scenarios": [scenario], "probabilities": [0.25, 0.5, 0.75, 0.9]}
    study.save(study.run("analyses/projection", scenario["name"], **request), "changes.csv")
