"""The public Python classes. Import them from `georeach_pg`."""
