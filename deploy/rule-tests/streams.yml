# promtool test rules deploy/rule-tests/*.yml
rule_files: [../../helm/scoreline/files/rules/streams.yml]
evaluation_interval: 1m

tests:
  - name: lag that grows alerts, and lag that is small, level or shrinking does not
    interval: 1m
    input_series:
      - { series: 'scoreline_lag_records{stream="growing",partition="0",instance="a"}', values: 1000+100x30 }
      - { series: 'scoreline_lag_records{stream="growing",partition="0",instance="b"}', values: 1000+100x30 }
      - { series: 'scoreline_lag_records{stream="growing",partition="1",instance="b"}', values: 0+100x30 }
      - { series: 'scoreline_lag_records{stream="small"}', values: 0+10x30 }
      - { series: 'scoreline_lag_records{stream="level"}', values: 5000x30 }
      - { series: 'scoreline_lag_records{stream="catching-up"}', values: 90000-1000x30 }
    alert_rule_test:
      - { alertname: ScorelineLagGrowing, eval_time: 9m }
      - alertname: ScorelineLagGrowing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { stream: growing, severity: warning }
            exp_annotations: { summary: "growing is falling behind: 5k records are waiting." }

  - name: one stuck replica is a stall, and an idle stream is not
    interval: 1m
    input_series:
      - { series: 'scoreline_lag_records{stream="stuck",topic="t",partition="0",instance="a"}', values: 7x10 }
      - { series: 'scoreline_records_in_total{stream="stuck",instance="a"}', values: 0+50x3 150x6 }
      - { series: 'scoreline_lag_records{stream="stuck",topic="t",partition="1",instance="b"}', values: 7x10 }
      - { series: 'scoreline_records_in_total{stream="stuck",instance="b"}', values: 0+50x10 }
      - { series: 'scoreline_lag_records{stream="idle",topic="t",partition="0",instance="a"}', values: 0x10 }
      - { series: 'scoreline_records_in_total{stream="idle",instance="a"}', values: 150x10 }
    alert_rule_test:
      - { alertname: ScorelineStreamStalled, eval_time: 5m }
      - alertname: ScorelineStreamStalled
        eval_time: 8m
        exp_alerts:
          - exp_labels: { stream: stuck, severity: critical }
            exp_annotations: { summary: "stuck has records waiting, and commits none." }

  - name: a stream that fails again and again alerts, and one failure or a pause does not
    interval: 1m
    input_series:
      - { series: 'scoreline_stream_state{stream="looping",state="failed"}', values: 1 stale 1 stale 1 stale 1 stale }
      - { series: 'scoreline_stream_state{stream="looping",state="running"}', values: stale 1 stale 1 stale 1 stale 1 }
      - { series: 'scoreline_stream_state{stream="once",state="failed"}', values: _ _ _ 1 stale }
      - { series: 'scoreline_stream_state{stream="resting",state="paused"}', values: 1x7 }
    alert_rule_test:
      - alertname: ScorelineStreamFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { stream: looping, severity: critical }
            exp_annotations: { summary: "looping keeps failing, or cannot start." }

  - name: the loss of every scorer alerts
    interval: 1m
    input_series:
      - { series: 'scoreline_stream_state{stream="orders",state="running"}', values: 1x15 stale }
    alert_rule_test:
      - { alertname: ScorelineNoStreams, eval_time: 20m }
      - alertname: ScorelineNoStreams
        eval_time: 27m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: No scorer reports a stream. }

  - name: dead letters alert by their share, over all codes, in each namespace
    interval: 1m
    input_series:
      - { series: 'scoreline_records_in_total{namespace="test",stream="orders"}', values: 0+6000x20 }
      - { series: 'scoreline_records_dead_total{namespace="test",stream="orders",code="A"}', values: 0+45x20 }
      - { series: 'scoreline_records_dead_total{namespace="test",stream="orders",code="B"}', values: 0+45x20 }
      - { series: 'scoreline_records_in_total{namespace="live",stream="orders"}', values: 0+60000x20 }
      - { series: 'scoreline_records_dead_total{namespace="live",stream="orders",code="A"}', values: 0+300x20 }
      - { series: 'scoreline_records_in_total{stream="idle"}', values: 0x20 }
      - { series: 'scoreline_records_dead_total{stream="idle",code="A"}', values: 0x20 }
    alert_rule_test:
      - alertname: ScorelineDeadLetters
        eval_time: 15m
        exp_alerts:
          - exp_labels: { namespace: test, stream: orders, severity: warning }
            exp_annotations: { summary: 1.5% of the records of orders are dead letters. }

  - name: a failed load on any replica alerts until it is mended
    interval: 1m
    input_series:
      - { series: 'scoreline_model_load_failing{stream="orders",role="canary",instance="a"}', values: 0 1 1 1 0 }
      - { series: 'scoreline_model_load_failing{stream="orders",role="canary",instance="b"}', values: 0x4 }
      - { series: 'scoreline_model_load_failing{stream="orders",role="primary",instance="a"}', values: 0x4 }
    alert_rule_test:
      - alertname: ScorelineModelLoadFailed
        eval_time: 3m
        exp_alerts:
          - exp_labels: { stream: orders, role: canary, severity: warning }
            exp_annotations: { summary: orders cannot load the version that its canary model points to. }
      - { alertname: ScorelineModelLoadFailed, eval_time: 4m }

  - name: a rewind that a scorer or the API saw alerts for an hour
    interval: 1m
    input_series:
      - { series: 'scoreline_registry_rewinds_total{namespace="a",stream="orders"}', values: 0 0 1x70 }
      - { series: 'scoreline_api_registry_rewinds_total{namespace="b"}', values: 0 0 2x70 }
      - { series: 'scoreline_registry_rewinds_total{namespace="c",stream="orders"}', values: 0x72 }
    alert_rule_test:
      - { alertname: ScorelineRegistryRewound, eval_time: 1m }
      - alertname: ScorelineRegistryRewound
        eval_time: 3m
        exp_alerts:
          - exp_labels: { namespace: a, severity: critical }
            exp_annotations: &rewound
              summary: The registry has lost writes, so one version number may stand for two models.
          - exp_labels: { namespace: b, severity: critical }
            exp_annotations: *rewound
      - { alertname: ScorelineRegistryRewound, eval_time: 65m }

  - name: one replica near its limit alerts, and several that are half full do not
    interval: 1m
    input_series:
      - { series: 'scoreline_history_bytes{stream="full",model="m",instance="a"}', values: 90x10 }
      - { series: 'scoreline_history_bytes{stream="full",model="m",instance="b"}', values: 0x10 }
      - { series: 'scoreline_history_bytes{stream="spread",model="m",instance="a"}', values: 50x10 }
      - { series: 'scoreline_history_bytes{stream="spread",model="m",instance="b"}', values: 50x10 }
      - { series: 'scoreline_history_limit_bytes{stream="full",model="m",instance="a"}', values: 100x10 }
      - { series: 'scoreline_history_limit_bytes{stream="full",model="m",instance="b"}', values: 100x10 }
      - { series: 'scoreline_history_limit_bytes{stream="spread",model="m",instance="a"}', values: 100x10 }
      - { series: 'scoreline_history_limit_bytes{stream="spread",model="m",instance="b"}', values: 100x10 }
    alert_rule_test:
      - { alertname: ScorelineHistoryNearLimit, eval_time: 4m }
      - alertname: ScorelineHistoryNearLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: { stream: full, model: m, severity: warning }
            exp_annotations: { summary: The history of m in full is at 90% of its limit. }

  - name: a replica whose snapshots all fail alerts, and one failure or some among successes do not
    interval: 1m
    input_series:
      - { series: 'scoreline_history_snapshot_failures_total{stream="denied",instance="a"}', values: 0+6x30 }
      - { series: 'scoreline_history_snapshots_total{stream="denied",instance="a"}', values: 3x30 }
      - { series: 'scoreline_history_snapshots_total{stream="denied",instance="b"}', values: 0+1x30 }
      - { series: 'scoreline_history_snapshot_failures_total{stream="once"}', values: 0 0 1x28 }
      - { series: 'scoreline_history_snapshots_total{stream="once"}', values: 0x30 }
      - { series: 'scoreline_history_snapshot_failures_total{stream="flaky"}', values: 0+1x30 }
      - { series: 'scoreline_history_snapshots_total{stream="flaky"}', values: 0+1x30 }
    alert_rule_test:
      - { alertname: ScorelineSnapshotsFailing, eval_time: 14m }
      - alertname: ScorelineSnapshotsFailing
        eval_time: 18m
        exp_alerts:
          - exp_labels: { stream: denied, severity: warning }
            exp_annotations: { summary: denied cannot save snapshots of its history. }
