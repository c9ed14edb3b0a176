"""Monthly rainfall forecasts with Kumaraswamy–Teissier ARMA models."""

__version__ = "1.0.0"
