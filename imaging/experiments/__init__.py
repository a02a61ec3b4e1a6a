"""The paper's comparisons: races, scores, figures, tables and samples."""
