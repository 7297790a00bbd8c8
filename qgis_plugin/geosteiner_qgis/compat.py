"""All that differs between QGIS versions."""

from typing import Any

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

VERSION = Qgis.QGIS_VERSION_INT
HAS_WIDGET_FACTORY = VERSION >= 34400  # that can serve a parameter of one of QGIS's own types

if VERSION >= 33600:
    _source = Qgis.ProcessingSourceType
    TABLE, GEOMETRY = _source.Vector, _source.VectorAnyGeometry
    POINTS, LINES, RASTER = _source.VectorPoint, _source.VectorLine, _source.Raster
    POLYGONS, ANY_LAYER = _source.VectorPolygon, _source.MapLayer
    _flag = Qgis.ProcessingParameterFlag
    ADVANCED, HIDDEN, OPTIONAL = _flag.Advanced, _flag.Hidden, _flag.Optional
    DOUBLE, INTEGER = Qgis.ProcessingNumberParameterType.Double, Qgis.ProcessingNumberParameterType.Integer
    KEEP_INVALID = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    METRES = Qgis.DistanceUnit.Meters
    NO_GEOMETRY, POINT = Qgis.WkbType.NoGeometry, Qgis.WkbType.Point
else:
    _source = QgsProcessing.SourceType
    TABLE, GEOMETRY = _source.TypeVector, _source.TypeVectorAnyGeometry
    POINTS, LINES, RASTER = _source.TypeVectorPoint, _source.TypeVectorLine, _source.TypeRaster
    POLYGONS, ANY_LAYER = _source.TypeVectorPolygon, _source.TypeMapLayer
    _flag = QgsProcessingParameterDefinition.Flag
    ADVANCED, HIDDEN, OPTIONAL = _flag.FlagAdvanced, _flag.FlagHidden, _flag.FlagOptional
    DOUBLE, INTEGER = QgsProcessingParameterNumber.Type.Double, QgsProcessingParameterNumber.Type.Integer
    KEEP_INVALID = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    METRES = QgsUnitTypes.DistanceUnit.DistanceMeters
    NO_GEOMETRY, POINT = QgsWkbTypes.Type.NoGeometry, QgsWkbTypes.Type.Point

DISCRETE = Qgis.ShaderInterpolationMethod.Discrete if VERSION >= 33800 else QgsColorRampShader.Type.Discrete
FIELD_NAMES = "Strings" if VERSION >= 33200 else "Fields"  # as in parameterAsStrings
SQUARE_CAP, MITRE = Qgis.EndCapStyle.Square, Qgis.JoinStyle.Miter

# Older versions import QMetaType too, but refuse it as a field's type.
_field, _text = (QMetaType.Type, QMetaType.Type.QString) if VERSION >= 33800 else (QVariant.Type, QVariant.Type.String)
FIELD_TYPES = {bool: _field.Bool, int: _field.LongLong, float: _field.Double, str: _text}


def stack(details: Any, height: int) -> None:
    """Ask for a result to be loaded above those of less height. Older versions load in the order of the names."""
    if VERSION >= 33200:
        details.layerSortKey = height
