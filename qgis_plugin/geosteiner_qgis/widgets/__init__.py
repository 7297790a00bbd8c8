"""Our widgets: a number with its unit, a number or a field, a form, and a list of layers with their rules.

Each edits a parameter of one of QGIS's own types, so scripts, models and qgis_process need nothing of this folder.
"""
