# Reassess the hanger every night, with whatever load statistics its study holds by then.
entries:
  hanger:
    study: studies/hanger.yaml
    cron: "30 3 * * *"
    timezone: Europe/Berlin
