"""What the paper takes from earlier work on products: the randomized estimator of `lem:alg2`."""
