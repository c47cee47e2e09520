"""${message}"""

from alembic import context, op

from georeach_pg.db.sources import render

revision = ${repr(up_revision)}
down_revision = ${repr(down_revision)}


def upgrade() -> None:
    target = context.config.attributes["target"]
    op.execute(render("", target.schema, target.postgis))
