-- Run once, when the volume is new. Each server migrates its own database.
CREATE DATABASE mlflow;
CREATE DATABASE prefect;
