"""The decision by one scorer and one rule. `estimate` takes it up once the scorer has been trained."""
