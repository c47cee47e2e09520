"""File formats: reading tables, graphs and regions, and writing features. Nothing here knows the database.

This file imports nothing, so that a command pays only for the modules that it uses.
"""
