"""Any other subsolver, through Pyomo's own interfaces."""
