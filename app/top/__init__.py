"""quatdeblur deblurs colour pictures. `imaging` and `solvers` are the library, and `app` is the program."""
