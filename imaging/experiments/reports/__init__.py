"""Charts, figures, tables and sentences on the results of comparisons."""
