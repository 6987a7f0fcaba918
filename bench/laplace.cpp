// BYM2 for TMB, on a connected map. The mean of u is not constrained, and serves as the intercept.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_VECTOR(exposure);
  DATA_IVECTOR(from);
  DATA_IVECTOR(to);
  DATA_SCALAR(scaling);
  PARAMETER(log_sigma);
  PARAMETER(logit_phi);
  PARAMETER_VECTOR(eta);
  PARAMETER_VECTOR(u);

  Type sigma = exp(log_sigma), phi = invlogit(logit_phi);
  // The priors are half-normal(5) on sigma and Beta(1/2, 1/2) on phi, with their Jacobians.
  Type density = dnorm(sigma, Type(0), Type(5), true) + log_sigma + Type(0.5) * log(phi * (1 - phi));
  Type precision = scaling / (sigma * sigma * phi);
  density += Type(0.5 * (y.size() - 1)) * log(precision);
  for (int k = 0; k < from.size(); k++) {
    Type gap = u(from(k)) - u(to(k));
    density -= Type(0.5) * precision * gap * gap;
  }
  for (int i = 0; i < y.size(); i++) {
    density += dnorm(eta(i), u(i), sigma * sqrt(1 - phi), true);
    density += dpois(y(i), exposure(i) * exp(eta(i)), true);
  }
  return -density;
}
