"""What each column does to a sum of rules: Shapley values, partial dependence and pairs."""
