from tests.sql.store import example, other_store, store

__all__ = ["example", "other_store", "store"]
