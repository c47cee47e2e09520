"""The sizes beyond which an input is refused. All are far above real use; docs/loading.md lists them."""

MAX_LINE = 64 * 2**20  # characters in a line, a GeoJSON feature or a GraphML element
MAX_FIELD = 32 * 2**20  # characters in a field of delimited text
MAX_TAG = 4 * 2**20  # bytes in an XML tag or comment, which expat reads anew with each block
MAX_COLUMNS = 1_000
MAX_NAME = 1_000  # bytes in an id, a key or an edge's type, all of which go into B-trees
MAX_POINTS = 2_000_000  # in one geometry
MAX_NESTING = 64  # levels of JSON or XML
