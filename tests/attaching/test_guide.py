"""The guide to adding a graph to an application. Its Django app runs as a real project."""

import os
import re
import subprocess
import sys

import pytest

from georeach_pg.db.connection import parse_dsn
from tests.test_docs import ROOT, page_dsn, run_page  # noqa: F401

GUIDE = ROOT / "docs/guides/application.md"

SETTINGS = """
INSTALLED_APPS = ["places"]
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {{"default": {{"ENGINE": "django.db.backends.postgresql", "NAME": {dbname!r}, "USER": {user!r},
                          "HOST": {host!r}, "PORT": {port!r}}}}}
"""

SITE = """
import django, os
django.setup()
from django.core.management import call_command
from django.db import transaction
from places.graph import graph, recommended
from places.models import Member, Venue

os.rename("places/migrations/0002_graph.py", "later")
call_command("makemigrations", "places")
os.rename("later", "places/migrations/0002_graph.py")
call_command("migrate", "places", "0001")
ann, bob, cy = Member.objects.bulk_create([Member(), Member(), Member()])
ann.follows.add(bob)
call_command("migrate")

district = (4, 51, 5, 52)
with transaction.atomic():
    grill = cy.visited.create(name="Grill", lon=4.4, lat=51.2)
    assert not recommended(ann, district)
    bob.follows.add(cy)
    assert list(recommended(ann, district)) == [grill]
with transaction.atomic():
    bob.delete()
    assert not recommended(ann, district)
    transaction.set_rollback(True)
assert list(recommended(ann, district)) == [grill]
Venue.objects.update(lat=40)
assert not recommended(ann, district)
assert graph.check() == []

call_command("migrate", "places", "0001")
call_command("migrate")
call_command("flush", interactive=False)
assert graph.status().vertices == 0 and graph.check() == []
call_command("migrate", "places", "zero")
"""


def test_the_sqlalchemy_app_and_the_restricted_role(page_dsn):  # noqa: F811
    run_page(GUIDE.read_text("utf-8"), str(GUIDE), page_dsn)


def test_the_django_app(page_dsn, tmp_path):  # noqa: F811
    pytest.importorskip("django")
    files = dict(re.findall(r"^```python\n# (places/\S+)\n(.*?)^```", GUIDE.read_text("utf-8"), re.M | re.S))
    files |= {"places/__init__.py": "", "places/migrations/__init__.py": ""}
    files["settings.py"] = SETTINGS.format(**parse_dsn(page_dsn))
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "settings", "PYTHONPATH": os.pathsep.join(sys.path)}
    ran = subprocess.run(
        [sys.executable, "-c", SITE], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
