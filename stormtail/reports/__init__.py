"""The report page and the rows of an export, for the service and the notebook alike."""
