# promtool test rules deploy/rule-tests/*.yml
rule_files: [../../helm/scoreline/files/rules/quality.yml]
evaluation_interval: 1m

tests:
  # From even shares to 9 in 10: 0.4 ln(0.9 / 0.5) - 0.4 ln(0.1 / 0.5) = 0.88.
  - name: a shift alerts within two windows
    interval: 1m
    input_series:
      - series: scoreline_drift_samples_total{stream="s",model="m",version="3"}
        values: 0+100x60
      - series: scoreline_drift_training_ratio{stream="s",model="m",version="3",feature="age",bin="1"}
        values: 0.5x60
      - series: scoreline_drift_training_ratio{stream="s",model="m",version="3",feature="age",bin="2"}
        values: 0.5x60
      - series: scoreline_drift_records_total{stream="s",model="m",version="3",feature="age",bin="1"}
        values: 0+50x29 1500+90x30
      - series: scoreline_drift_records_total{stream="s",model="m",version="3",feature="age",bin="2"}
        values: 0+50x29 1500+10x30
    alert_rule_test:
      - { alertname: ScorelineDrift, eval_time: 30m }
      - alertname: ScorelineDrift
        eval_time: 45m
        exp_alerts:
          - exp_labels: { stream: s, model: m, version: "3", feature: age, severity: warning }
            exp_annotations:
              summary: "In s, age no longer looks as it did when m/3 was trained: its PSI is 0.88."

  - name: replicas that each see one side of the data have not drifted
    interval: 1m
    input_series:
      - { series: 'scoreline_drift_samples_total{instance="a"}', values: 0+100x30 }
      - { series: 'scoreline_drift_training_ratio{instance="a",bin="1"}', values: 0.5x30 }
      - { series: 'scoreline_drift_training_ratio{instance="a",bin="2"}', values: 0.5x30 }
      - { series: 'scoreline_drift_records_total{instance="a",bin="1"}', values: 0+100x30 }
      - { series: 'scoreline_drift_records_total{instance="a",bin="2"}', values: 0x30 }
      - { series: 'scoreline_drift_samples_total{instance="b"}', values: 0+100x30 }
      - { series: 'scoreline_drift_training_ratio{instance="b",bin="1"}', values: 0.5x30 }
      - { series: 'scoreline_drift_training_ratio{instance="b",bin="2"}', values: 0.5x30 }
      - { series: 'scoreline_drift_records_total{instance="b",bin="1"}', values: 0x30 }
      - { series: 'scoreline_drift_records_total{instance="b",bin="2"}', values: 0+100x30 }
    promql_expr_test:
      - expr: feature:scoreline_drift:psi
        eval_time: 30m
        exp_samples: [{ labels: "feature:scoreline_drift:psi", value: 0 }]

  - name: too few samples are not judged
    interval: 1m
    input_series:
      - { series: scoreline_drift_samples_total, values: 0+40x30 }
      - { series: 'scoreline_drift_training_ratio{bin="1"}', values: 0.5x30 }
      - { series: 'scoreline_drift_training_ratio{bin="2"}', values: 0.5x30 }
      - { series: 'scoreline_drift_records_total{bin="1"}', values: 0+40x30 }
      - { series: 'scoreline_drift_records_total{bin="2"}', values: 0x30 }
    alert_rule_test:
      - { alertname: ScorelineDrift, eval_time: 30m }

  - name: a fall in accuracy alerts, but not a slight one, a shadow's, or one on few labels
    interval: 10m
    input_series:
      - { series: 'scoreline_live_records_total{stream="falls",role="primary"}', values: 0+1000x48 }
      - { series: 'scoreline_live_correct_total{stream="falls",role="primary"}', values: 0+900x35 32400+700x12 }
      - { series: 'scoreline_live_records_total{stream="dips",role="primary"}', values: 0+1000x48 }
      - { series: 'scoreline_live_correct_total{stream="dips",role="primary"}', values: 0+900x35 32400+870x12 }
      - { series: 'scoreline_live_records_total{stream="dips",role="shadow"}', values: 0+1000x48 }
      - { series: 'scoreline_live_correct_total{stream="dips",role="shadow"}', values: 0+900x35 32400x12 }
      - { series: 'scoreline_live_records_total{stream="few",role="primary"}', values: 0+10x48 }
      - { series: 'scoreline_live_correct_total{stream="few",role="primary"}', values: 0+9x35 324+5x12 }
    alert_rule_test:
      - { alertname: ScorelineAccuracyFalling, eval_time: 6h }
      - alertname: ScorelineAccuracyFalling
        eval_time: 7h15m
        exp_alerts:
          - exp_labels: { stream: falls, severity: warning }
            exp_annotations: { summary: The accuracy of falls has fallen to 70%. }

  - name: a rise in a regression's error alerts
    interval: 10m
    input_series:
      - { series: 'scoreline_live_records_total{stream="fares",role="primary"}', values: 0+1000x48 }
      - series: scoreline_live_squared_error_total{stream="fares",role="primary"}
        values: 0+4000x35 144000+9000x12
    alert_rule_test:
      - { alertname: ScorelineErrorRising, eval_time: 6h }
      - alertname: ScorelineErrorRising
        eval_time: 7h15m
        exp_alerts:
          - exp_labels: { stream: fares, severity: warning }
            exp_annotations: { summary: The RMSE of fares has risen to 3. }
