apiVersion: v2
name: scoreline
description: Scoreline's API, trainers and scorers, against your own Kafka and Redis
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.30.0-0"
keywords: [kafka, machine-learning, inference]
