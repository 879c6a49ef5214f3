"""(R, Q) policies with backorders, at one warehouse or in two echelons."""
