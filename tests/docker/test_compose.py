"""What docker/compose.yaml promises, as docker-compose reads it."""

import yaml


def published(config):
    assert config.returncode == 0, config.stderr
    services = yaml.safe_load(config.stdout)["services"]
    # Version 1 of compose gives a port as text, version 2 as a mapping.
    return {
        name: port.partition(":")[0] if isinstance(port, str) else port["host_ip"]
        for name, service in services.items()
        for port in service.get("ports", [])
    }


def test_nothing_starts_until_a_password_is_chosen(compose_config):
    refused = compose_config()
    assert refused.returncode != 0 and "Set POSTGRES_PASSWORD in docker/.env" in refused.stderr


def test_only_the_two_servers_are_published_and_on_loopback_unless_changed(compose_config):
    default = published(compose_config(POSTGRES_PASSWORD="any"))
    assert default == {"mlflow": "127.0.0.1", "prefect": "127.0.0.1"}
    changed = published(compose_config(POSTGRES_PASSWORD="any", BIND_ADDRESS="127.0.0.2"))
    assert changed == {"mlflow": "127.0.0.2", "prefect": "127.0.0.2"}
