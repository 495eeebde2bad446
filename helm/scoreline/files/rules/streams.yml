# Each alert has an entry in docs/operations.md, and cases in deploy/rule-tests.
# `namespace` keeps apart the streams of one name in a Kubernetes cluster. Elsewhere there is no such label.
groups:
  - name: scoreline-streams
    rules:
      - record: stream:scoreline_lag_records:sum
        # In a rebalance the old owner of a partition and the new one may both report it.
        expr: sum by (namespace, stream) (max by (namespace, stream, topic, partition) (scoreline_lag_records))

      - alert: ScorelineLagGrowing
        expr: stream:scoreline_lag_records:sum > 1000 and deriv(stream:scoreline_lag_records:sum[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.stream }} is falling behind: {{ $value | humanize }} records are waiting."

      - alert: ScorelineStreamStalled
        # By replica, since one that is stuck holds on to its partitions while the others go on.
        expr: |
          count by (namespace, stream) (
            sum without (topic, partition) (scoreline_lag_records) > 0
            and rate(scoreline_records_in_total[2m]) == 0
          )
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.stream }} has records waiting, and commits none."

      - alert: ScorelineStreamFailing
        # A failed stream is started again and again, so a single scrape may well find it running.
        expr: max by (namespace, stream) (max_over_time(scoreline_stream_state{state=~"failed|starting"}[2m]))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.stream }} keeps failing, or cannot start."

      - alert: ScorelineNoStreams
        expr: absent(scoreline_stream_state)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: No scorer reports a stream.

      - alert: ScorelineDeadLetters
        expr: |
          sum by (namespace, stream) (rate(scoreline_records_dead_total[5m]))
          / sum by (namespace, stream) (rate(scoreline_records_in_total[5m])) > 0.01
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the records of {{ $labels.stream }} are dead letters."

      - alert: ScorelineModelLoadFailed
        expr: max by (namespace, stream, role) (scoreline_model_load_failing) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.stream }} cannot load the version that its {{ $labels.role }} model points to."

      - alert: ScorelineHistoryNearLimit
        # The limit is each replica's own.
        expr: max by (namespace, stream, model) (scoreline_history_bytes / scoreline_history_limit_bytes) > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The history of {{ $labels.model }} in {{ $labels.stream }} is at {{ $value | humanizePercentage }} of its limit."

      - alert: ScorelineSnapshotsFailing
        # By replica, since each saves its own partitions' history.
        expr: |
          count by (namespace, stream) (
            increase(scoreline_history_snapshot_failures_total[10m]) > 0
            unless increase(scoreline_history_snapshots_total[10m]) > 0
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.stream }} cannot save snapshots of its history."

      - alert: ScorelineRegistryRewound
        expr: |
          sum by (namespace) (
            increase(scoreline_registry_rewinds_total[1h]) or increase(scoreline_api_registry_rewinds_total[1h])
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: The registry has lost writes, so one version number may stand for two models.
