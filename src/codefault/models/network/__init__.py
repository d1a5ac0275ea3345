"""The correlated mixed probit of Tosetti & Vinciotti (2019), and its estimators."""
