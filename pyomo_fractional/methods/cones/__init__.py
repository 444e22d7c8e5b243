"""A Sharpe ratio with integer variables, by branch and bound in Schaible's variables."""
