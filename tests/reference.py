"""Figures of the paper's experiments, from an independent NumPy solver of the same problem."""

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
