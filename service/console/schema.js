// What a form needs to know of the schemas in the OpenAPI document.

const isScalar = ({ type }) => type !== "object" && type !== "array";
export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function alternatives(schema, schemas) {
  const name = schema.$ref?.split("/").at(-1);
  const own = name ? { ...schemas[name], name } : schema;
  const several = own.anyOf ?? own.oneOf;
  if (several) return several.flatMap((item) => alternatives(item, schemas));
  return [own.type].flat().flatMap((type) => (type === "null" ? [] : [{ ...own, type }]));
}

/** The forms that a value may take. All scalars count as one, and those from a dataset come first. */
export function variantsOf(schema, schemas) {
  const all = alternatives(schema, schemas);
  const scalars = all.filter(isScalar);
  const stored = (variant) => Number("dataset" in (variant.properties ?? {}));
  const compound = all.filter((own) => !isScalar(own)).sort((a, b) => stored(b) - stored(a));
  const scalar = {
    type: "scalar",
    fixed: scalars.flatMap((own) => own.enum ?? ("const" in own ? [own.const] : [])),
    free: scalars.filter((own) => !own.enum && !("const" in own)).map(({ type }) => type),
  };
  return scalars.length > 0 ? [scalar, ...compound] : compound;
}

export const takesNumbers = ({ free = [] }) => free.includes("number") || free.includes("integer");

/** The fields that say which variant an object is, such as a sample's method. */
export const constantsOf = ({ properties = {} }) =>
  Object.fromEntries(
    Object.entries(properties).flatMap(([key, own]) => ("const" in own ? [[key, own.const]] : [])),
  );

function misfit(variant, value, schemas) {
  if (Array.isArray(value)) return variant.type === "array" ? 0 : Infinity;
  if (!isObject(value)) return variant.type === "scalar" ? 0 : Infinity;
  if (!variant.properties) return variant.type === "object" ? 0 : Infinity;
  const given = Object.keys(value).filter((key) => value[key] != null);
  const constants = Object.entries(constantsOf(variant));
  const ofField = (key) =>
    key in variant.properties
      ? Math.min(
          ...variantsOf(variant.properties[key], schemas).map((own) =>
            misfit(own, value[key], schemas),
          ),
          1,
        )
      : 1;
  return (
    given.reduce((sum, key) => sum + ofField(key), 0) +
    (variant.required ?? []).filter((key) => !given.includes(key)).length +
    constants.filter(([key, fixed]) => (value[key] ?? fixed) !== fixed).length
  );
}

/** The position of the variant that a value is most like, or -1 if it is like none. */
export function variantFor(variants, value, schemas) {
  const misfits = variants.map((variant) => misfit(variant, value, schemas));
  const least = Math.min(...misfits);
  return least < Infinity ? misfits.indexOf(least) : -1;
}

/** Typed text as the kind of scalar that is wanted. What is wrong with it is for the service to say. */
export function parsed(text, variant) {
  const fixed = variant.fixed.find((own) => String(own) === text);
  if (fixed !== undefined) return fixed;
  if (variant.free.includes("boolean") && ["true", "false"].includes(text)) return text === "true";
  const isCode = variant.free.includes("string") && /^0\d/.test(text);
  return takesNumbers(variant) && !isCode && Number.isFinite(Number(text)) ? Number(text) : text;
}
