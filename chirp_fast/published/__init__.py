"""The paper's criteria and estimators, compiled."""
