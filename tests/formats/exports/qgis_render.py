"""Run with the Python that QGIS has: open layers as a user would, draw them, and print what QGIS makes of them.

Usage: qgis_render.py PICTURE SOURCE...  The first source is on top, and the last gives the extent.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterBandStats,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor


def described(layer):
    if isinstance(layer, QgsVectorLayer):
        about = layer.metadata()
        legend = [item.label() for item in layer.renderer().legendSymbolItems()]
        return {"legend": legend, "features": layer.featureCount(), "rights": about.rights(), "about": about.abstract()}
    bands, wanted = range(1, layer.bandCount() + 1), QgsRasterBandStats.Min | QgsRasterBandStats.Max
    statistics = [layer.dataProvider().bandStatistics(band, wanted, sampleSize=250_000) for band in bands]
    return {
        "legend": [label for label, _ in layer.renderer().legendSymbologyItems()],
        "renderer": layer.renderer().type(),
        "bands": [layer.bandName(band) for band in bands],
        "ranges": [[each.minimumValue, each.maximumValue] for each in statistics],
    }


def main(picture, *sources):
    layers = [(QgsRasterLayer if source.endswith(".tif") else QgsVectorLayer)(source) for source in sources]
    assert all(layer.isValid() for layer in layers)
    settings, extent = QgsMapSettings(), layers[-1].extent()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setBackgroundColor(QColor("white"))
    settings.setOutputSize(QSize(1000, round(1000 * extent.height() / extent.width())))
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    shown = settings.visibleExtent()
    edges = [shown.xMinimum(), shown.yMinimum(), shown.xMaximum(), shown.yMaximum()]
    print(json.dumps({"extent": edges, "layers": list(map(described, layers))}))


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
