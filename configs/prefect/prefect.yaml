# rareflow's flows on a Prefect work pool. From the folder that holds your studies:
#
#   prefect work-pool create rareflow --type process
#   prefect deploy --prefect-file configs/prefect/prefect.yaml --all
#   prefect worker start --pool rareflow
name: rareflow

# Relative paths in the parameters start here, and so does the home unless RAREFLOW_HOME is set.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $PWD }}"

deployments:
  - name: analysis
    entrypoint: flows.analysis_flow
    parameters: {study: configs/cantilever.yaml}
    work_pool: {name: rareflow}
  - name: comparison
    entrypoint: flows.comparison_flow
    parameters: {file: configs/comparisons/sbalq-variants.yaml}
    work_pool: {name: rareflow}
