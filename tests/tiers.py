"""Tests that run less often than their neighbours, by patterns in their ids."""

import re

# Left out of the quick tests. Models with groups need samplers of their own.
LONG = re.compile(
    r"""latent_cluster | block_model | test_networkxs_own_suite
    | test_dask\.py | test_browser\.py | test_not_rejected | test_rejected\[model
    | test_any_graph_fits_as.*\[(bare|leiden|variational|spectral|label_propagation|erdos_renyi)
    | test_hubs_draw_a_warning | test_known_nodes_stay_put.*large | test_ctrl_c_on_the_way
    | test_panels_leave_beta | test_every_pair_is_tied | test_chains_follow_the_enumerated
    | test_simulated_graphs_have_the_predicted | test_tiny_components_sway | test_finds_seven""",
    re.VERBOSE,
)

# Long tests that CI leaves out, to stay within its time. Most have a near relative that it runs.
EXHAUSTIVE = re.compile(
    r"""test_graphs\.py.*(latent_cluster|block_model)
    | test_any_graph_fits_as.*\[(leiden|spectral|label_propagation)
    | test_other_model_move_alone | test_other_model_all_moves\[(latent_cluster|block_model)-True
    | test_all_terms_with_one_move\[(leaps|between) | test_other_models.*block_model.*sociality
    | test_oracle\.py::test_mcmc\[(1-2|2-1) | test_fixed_partition\[\[0,.0,.0,.0
    | test_groups_within_blocks_are_recovered.*two_stage
    | test_every_within_model_draws.*(latent_cluster|block_model|erdos_renyi)
    | test_village_59$ | test_choice_of_k_in_village | test_real_networks_keep_their_edges.*villages
    | test_the_cache_is_reused | test_under_a_real_limit
    | test_a_long_run_shows_a_bar.*(n_jobs=1|two_stage) | test_a_killed_run | test_a_worker_killed
    | test_dask\.py::test_a_call_with_no_options | test_two_explorers | test_a_star_stays_whole
    | test_the_models_own_score | test_the_model_is_projective | test_not_rejected\[model[46]
    | test_faint_blocks_keep_their_number | test_a_large_graph_with_faint | test_cutting_blocks_on
    | test_workers_and_an_interrupt_change_nothing\[clear
    | test_all_details_combine_in_a_large | test_the_papers_simulation\[two_stage""",
    re.VERBOSE,
)
