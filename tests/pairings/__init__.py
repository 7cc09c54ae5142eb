"""Every law and load with every setting: on one tiny specimen, or refused."""
