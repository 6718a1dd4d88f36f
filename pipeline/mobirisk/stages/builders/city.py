"""The network, the cells and the SUMO net."""

import dataclasses

import geopandas as gpd
import numpy as np

from mobirisk.city.area import area_of_box, cut_city
from mobirisk.city.covariates import measure_cells
from mobirisk.city.grid import Grid
from mobirisk.city.network import Network
from mobirisk.city.sites import find_sites
from mobirisk.mobility.sumo_files import NET_FILE, write_network
from mobirisk.readers.osm import osm_bounds, read_osm
from mobirisk.settings import GridSettings
from mobirisk.stages.job import Job


def build_network(job: Job) -> None:
    """Read the map, and keep the connected streets of the study area."""
    path, settings = job.recipe.files["map"].path, job.settings["map"]
    box, limit = settings["bbox"] or osm_bounds(path), settings["max_area_km2"]
    area = area_of_box(box, limit, "map.bbox" if settings["bbox"] else str(path)) if box else None
    street_map = read_osm(path, box)
    city = cut_city(street_map, area, source=str(path), max_area_km2=limit)
    sites, notes = find_sites(city.streets, city.buildings, city.amenities)
    job.write(streets=city.streets, buildings=city.buildings, amenities=city.amenities, sites=sites)
    job.draft.notes += street_map.notes + notes
    job.draft.facts |= {
        "bounds": city.bounds,
        "crs": city.streets.crs and city.streets.crs.to_string(),
        "credit": street_map.credit,
        "street_km": float(city.streets["length_m"].sum() / 1000),
        "dropped_km": city.dropped_km,
        "dropped_pieces": city.dropped_pieces,
        "buildings": len(city.buildings),
        "amenities": len(city.amenities),
    }


def build_cells(job: Job) -> None:
    """Lay the grid, and measure the covariates."""
    grid = Grid.over(job.settings["bounds"], GridSettings(**job.settings["grid"]))
    layers = {name: job.read("network", name) for name in ("streets", "buildings", "amenities")}
    outlines = grid.polygons()
    covariates = measure_cells(outlines, layers)
    columns = {"cell": np.arange(grid.size, dtype=np.int32)} | covariates
    job.write(cells=gpd.GeoDataFrame(columns, geometry=outlines, crs=layers["streets"].crs))
    job.draft.facts |= {
        "cells": grid.size,
        "grid": dataclasses.asdict(grid),
        "covariates": list(covariates),
    }


def build_sumo_net(job: Job) -> None:
    """Write the streets as a SUMO net."""
    network = Network.from_streets(job.read("network", "streets"))
    write_network(network, job.draft.folder / NET_FILE, width_m=job.settings["path_width_m"])
