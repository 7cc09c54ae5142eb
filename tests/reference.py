"""Figures of the paper's experiments, from an independent NumPy solver of the same problem."""

import numpy as np

# The times of first yield and first crack, and the peak force.
EVENTS = {
    "bar_perfect_cracks": (None, 0.25, 0.8373),
    "bar_perfect_yields": (0.225, None, 0.8),
    "bar_model1_yields": (0.3, None, 1.01),
    "bar_model1_cracks": (None, 0.275, 0.9151),
    "bar_model1_viscous_crack": (None, 0.725, 1.5107),
    "bar_model1_yields_then_cracks": (0.6, 0.725, 1.509),
    "bar_model2_yields": (0.3, None, 1.1),
    "bar_model2_cracks": (None, 0.25, 0.8373),
    "bar_model3_cracks": (None, 0.25, 0.8373),
    "bar_model3_yields_then_cracks": (0.2, 0.425, 0.7942),
    "bar_brittle_no_backtracking": (None, 0.65, 1.4981),
    "bar_perfect_cracks_no_backtracking": (None, 0.65, 1.4981),
    "beam_model3": (0.2, 0.9, 1.8658),
    "plasticine": (0.05, 0.3, 6.087),
    "sent": (None, 0.0058, 0.7054),
}

# At two times: the elastic, hardening, surface, plastic, visco-elastic and visco-plastic energies.
ENERGIES_AT = {
    "bar_perfect_cracks": {
        0.225: (0.942, 0, 0.03466, 0, 0, 0),
        4: (0.213, 0, 1.069, 0, 0, 0),
    },
    "bar_perfect_yields": {
        0.225: (0.8538, 0, 0.02826, 0.09245, 0, 0),
        4: (0.8538, 0, 0.02826, 30.29, 0, 0),
    },
    "bar_model1_yields": {
        0.3: (1.396, 0, 0.07922, 0.2087, 0.03001, 0),
        4: (1.396, 0, 0.07922, 37.21, 0.4, 0),
    },
    "bar_model1_cracks": {
        0.25: (1.144, 0, 0.05201, 0, 0.0002501, 0),
        4: (0.07415, 0, 1.171, 0, 1.15, 0),
    },
    "bar_model1_viscous_crack": {
        0.65: (4.876, 0, 1.566, 0, 0.06647, 0),
        4: (0.08528, 0, 4.205, 0, 8.969, 0),
    },
    "bar_model1_yields_then_cracks": {
        0.65: (4.79, 0, 1.489, 0.1625, 0.06574, 0),
        4: (0.0874, 0, 4.059, 0.2422, 9.02, 0),
    },
    "bar_model2_yields": {
        0.925: (1.741, 0, 0.1274, 6.084, 0, 0.5838),
        4: (1.741, 0, 0.1274, 36.83, 0, 3.659),
    },
    "bar_model2_cracks": {
        0.225: (0.942, 0, 0.03466, 0, 0, 0),
        4: (0.213, 0, 1.069, 0, 0, 0),
    },
    "bar_model3_cracks": {
        0.225: (0.942, 0, 0.03466, 0, 0, 0),
        4: (0.213, 0, 1.069, 0, 0, 0),
    },
    "bar_model3_yields_then_cracks": {
        0.4: (0.8405, 0.08868, 0.02735, 1.318, 0, 0),
        4: (0.1934, 0.08868, 1.062, 1.318, 0, 0),
    },
    "bar_brittle_no_backtracking": {
        0.625: (4.681, 0, 1.386, 0, 0, 0),
        4: (0.2129, 0, 2.266, 0, 0, 0),
    },
    "bar_perfect_cracks_no_backtracking": {
        0.625: (4.681, 0, 1.386, 0, 0, 0),
        4: (0.2129, 0, 2.266, 0, 0, 0),
    },
    "beam_model3": {
        0.6: (0.5432, 0.007767, 0.1779, 0.01754, 0, 0),
        5: (0.003579, 0.007581, 1.107, 0.01769, 0, 0),
    },
    "plasticine": {
        0.2: (0.3636, 0.2165, 0.07047, 0.05728, 0, 0),
        2: (0.01035, 0.004809, 0.9838, 0.1074, 0, 0),
    },
    "sent": {
        0.0057: (0.00201, 0, 0.0001252, 0, 0, 0),
        0.007: (6.985e-06, 0, 0.0017, 0, 0, 0),
    },
}

# The force at each step after the first, from independent NumPy solvers.
CURVES = {
    "concrete_beam": """
        252.1 501.1 727.6 920.3 1077.3 1200.4 1292.3 1357.3 1397.8 1418.5 1422.3 1412.0 1392.0
        1363.6 1329.4 1291.8 1251.3 1209.4 1167.2 1124.9 1083.4 1042.3 1002.3 964.1 926.5 890.6
        855.9 823.0 791.1 760.7 731.5 703.5 677.2 651.6 627.2 603.9 581.9 560.5 540.1 521.1
    """,
    "biaxial_fault": """
        1.8586 2.7172 3.5757 4.4257 5.2398 5.4073 5.2446 4.9214 4.6524 4.4519 4.3033 4.1908
        4.1034 4.034 3.9778 3.9315 3.8927 3.8599 3.8318 3.8076 3.7865 3.768 3.7517 3.7371 3.7241
        3.7123 3.7017 3.692 3.6831 3.675 3.6675 3.6606 3.6541 3.6481 3.6425 3.6372 3.6322 3.6275
        3.6231 3.6189 3.6149 3.6112 3.6076 3.6042 3.6009 3.5978 3.5948 3.5919 3.5892 3.5865
    """,
    "plasticine_faults": """
        0.3506 0.6846 0.8644 0.8773 0.8567 0.8279 0.7993 0.7731 0.7492 0.7262 0.6785 0.6301
        0.5966 0.5713 0.551 0.5344 0.5203 0.5083 0.498 0.489 0.4812 0.4742 0.4681 0.4626 0.4576
        0.4532 0.4492 0.4455 0.4422 0.4392 0.4364 0.4339 0.4315 0.4294 0.4274 0.4255 0.4238
        0.4221 0.4206 0.4192
    """,
    "necking": """
        49081 57757 58672 59552 60397 61210 61992 62743 63466 64160 64826 65467 66082 66673 67240
        67784 68306 68808 69288 69748 70190 70613 71018 71405 71776 72131 72471 72795 73105 73400
        73683 73952 74208 74452 74684 74904 75114 75312 75500 75678 75846 76004 76153 76292 76423
        76544 76657 76760 76855 76941 77018 77085 77142 77188 77222 77241 77242 77222 77179 77112
        77021 76903 76760 76591 76397 76179 75937 75672 75385 75077 74749 74402 74037 73655 73257
        72844 72416 71974 71518 71050 70569 70076 69571 69055 68528 67989 67440 66880 66309 65728
        65135 64532 63919 63294 62659 62013 61355 60687 60007 59316 58614 57900 57174 56436 55686
        54925 54150 53364 52565 51753 50929 50091 49241 48378 47502 46613 45711 44796 43868 42927
        41973 41007 40029 39038 38036 37023 35999 34964 33920 32866 31804 30734 29658 28576 27490
        26400 25309 24217 23126 22038
    """,
}
# Of `necking`, at a travel of 6.
NECK_RADIUS = 3.47894
# code_aster's test SSNA303, as it and Cast3M solve it: the force, and how the root moves.
SSNA303 = 208.0e3, -0.858

EXTRUSION = {"first peak": 0.84, "trough": 0.68, "second peak": 0.78}


def extrusion_forces(history):
    travel, force = history["time"], history["force_indenter_y"]
    return {
        "first peak": force[travel < 0.08].max(),
        "trough": force[(travel > 0.05) & (travel < 0.2)].min(),
        "second peak": force[(travel > 0.2) & (travel < 0.34)].max(),
    }


def fault_dip(grid):
    """Of the right fault of `extended_crust`, in degrees: a line through its fastest shear."""
    (x, y, _), rate = grid.cell_centers().points.T, np.asarray(grid["shear_rate"])
    band = (rate > 0.3 * rate[(y > 2) & (y < 8)].max()) & (x > 20) & (y > 2) & (y < 8)
    return np.degrees(np.arctan2(1, np.polyfit(y[band], x[band], 1, w=np.sqrt(rate[band]))[0]))


def with_solved_temperature(slab):
    """`quenched_slab`, whose t is the depth 2√time, as a config in which t is the time."""
    data = slab.model_dump(exclude_none=True, exclude={"temperature"})
    data["material"]["heat"] = {"conductivity": 1, "capacity": 1}
    data["boundary_conditions"].append({"where": "bottom", "temperature": -380})
    return data | {
        "time": [{"end": depth**2 / 4, "step": 1} for depth in slab.time.grid()[1:].tolist()]
    }
