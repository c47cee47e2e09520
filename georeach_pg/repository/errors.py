from georeach_pg.errors import QueryTimeoutError

__all__ = ["QueryTimeoutError"]
