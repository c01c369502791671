"""From a formulation to a plan and a bound."""
