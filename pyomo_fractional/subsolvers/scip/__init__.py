"""SCIP, called through PySCIPOpt."""
