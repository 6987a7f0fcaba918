destination: site

template:
  bootstrap: 5
  includes:
    in_header: <style>main pre { font-size: 0.72rem; }</style>

articles:
  - title: Guides
    navbar: ~
    contents:
      [smnrf, rates, life-expectancy, time, surveys, outcomes, heavy-tails, beta-regression, models,
       moving]

reference:
  - title: Prepare
    contents:
      [smnrf_tables, smnrf_expected, smnrf_direct, smnrf_graph, smnrf_edit_graph, smnrf_write_graph,
       smnrf_interval]
  - title: Fit
    contents:
      [smnrf_fit, smnrf_terms, smnrf_families, smnrf_fields, field_gp, field_spacetime,
       smnrf_outcomes, smnrf_zeros, smnrf_survey, smnrf_priors, smnrf_control]
  - title: Read a fit
    contents:
      [summary.smnrf_fit, smnrf_estimates, smnrf_effects, predict.smnrf_fit, smnrf_outliers,
       smnrf_boundaries, smnrf_draws, smnrf_methods, smnrf_frame, smnrf_suggested]
  - title: Publish
    contents:
      [smnrf_rates, smnrf_standard, smnrf_contrast, smnrf_trend, smnrf_counts, smnrf_life_expectancy,
       smnrf_results]
  - title: Check and compare
    contents:
      [smnrf_convergence, smnrf_check, smnrf_moran, smnrf_criteria, smnrf_kfold, smnrf_vif,
       smnrf_step, smnrf_study, smnrf_conditions]
  - title: Show
    contents: [smnrf_map, smnrf_plot, smnrf_report]
