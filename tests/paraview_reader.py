"""Run by `pvpython`, whose Python is not ours: `READER FILE` prints what it reads as JSON."""

import json
import sys

from paraview import simple
from vtkmodules.numpy_interface.dataset_adapter import WrapDataObject
from vtkmodules.util.numpy_support import vtk_to_numpy


def arrays(data):
    return [data.GetArray(index) for index in range(data.GetNumberOfArrays())]


def grids(data):
    if data.IsA("vtkCompositeDataSet"):
        return [grid for block in WrapDataObject(data) for grid in grids(block.VTKObject)]
    both = arrays(data.GetPointData()) + arrays(data.GetCellData())
    cells = (data.GetCell(index) for index in range(data.GetNumberOfCells()))
    return [
        {
            "points": vtk_to_numpy(data.GetPoints().GetData()).tolist(),
            "cells": [list(map(c.GetPointId, range(c.GetNumberOfPoints()))) for c in cells],
            "reference": list(data.GetCell(0).GetParametricCoords() or []),
            "arrays": {each.GetName(): vtk_to_numpy(each).tolist() for each in both},
            "components": {
                each.GetName(): list(map(each.GetComponentName, range(9))) for each in both
            },
        }
    ]


def steps(kind, file):
    name = "FileNames" if kind == "XDMFReader" else "FileName"
    reader = getattr(simple, kind)(**{name: file})
    reader.UpdatePipelineInformation()
    for time in list(reader.TimestepValues) or [0]:
        reader.UpdatePipeline(time)
        yield time, grids(reader.GetClientSideObject().GetOutputDataObject(0))


print("read:", json.dumps(list(steps(*sys.argv[1:]))))
