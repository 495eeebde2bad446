# Each alert has an entry in docs/operations.md, and cases in deploy/rule-tests.
groups:
  # The scorer has compared the input with training, and has waited out a burst, so the alerts wait no longer.
  # A new version is watched afresh, and max_over_time bridges that gap.
  - name: scoreline-inputs
    interval: 15s
    rules:
      - alert: ScorelineInputMissing
        expr: |
          max by (namespace, stream, input, problem) (
            max_over_time(scoreline_input_problem{role!="shadow",problem=~"absent|null"}[1m])
          )
        labels: { severity: warning }
        annotations:
          summary: "In {{ $labels.stream }}, the input {{ $labels.input }} keeps being {{ $labels.problem }}."

      - alert: ScorelineUnseenCategories
        expr: |
          max by (namespace, stream, input) (max_over_time(scoreline_input_problem{role!="shadow",problem="unseen"}[1m]))
        labels: { severity: warning }
        annotations:
          summary: "In {{ $labels.stream }}, most values of {{ $labels.input }} are categories that the model does not know."

  # The window, the floor, the least sample and the threshold are those of libs/monitor/drift, so that Prometheus and
  # the API agree. As there, the replicas' counts are added first, and only then is the index taken.
  - name: scoreline-drift
    rules:
      - record: bin:scoreline_drift_records:rate10m
        expr: sum by (namespace, stream, role, model, version, of, feature, bin) (rate(scoreline_drift_records_total[10m]))

      - record: bin:scoreline_drift_live:ratio
        expr: |
          bin:scoreline_drift_records:rate10m
          / ignoring (bin) group_left () (sum without (bin) (bin:scoreline_drift_records:rate10m) > 0)

      - record: bin:scoreline_drift_training:ratio
        expr: max by (namespace, stream, role, model, version, of, feature, bin) (scoreline_drift_training_ratio)

      - record: feature:scoreline_drift:psi
        expr: |
          sum without (bin) (
            (clamp_min(bin:scoreline_drift_live:ratio, 0.001) - clamp_min(bin:scoreline_drift_training:ratio, 0.001))
            * ln(clamp_min(bin:scoreline_drift_live:ratio, 0.001) / clamp_min(bin:scoreline_drift_training:ratio, 0.001))
          )
          and ignoring (of, feature)
          sum by (namespace, stream, role, model, version) (increase(scoreline_drift_samples_total[10m])) >= 500

      - alert: ScorelineDrift
        expr: feature:scoreline_drift:psi{role!="shadow"} > 0.25
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            In {{ $labels.stream }}, {{ $labels.feature }} no longer looks as it did when
            {{ $labels.model }}/{{ $labels.version }} was trained: its PSI is {{ $value | printf "%.2f" }}.

  # Over all of the main model's versions, so that a bad promotion shows as a fall too.
  - name: scoreline-accuracy
    rules:
      - record: stream:scoreline_live_records:increase1h
        expr: sum by (namespace, stream) (increase(scoreline_live_records_total{role="primary"}[1h]))

      - record: stream:scoreline_live_accuracy:ratio1h
        expr: |
          sum by (namespace, stream) (increase(scoreline_live_correct_total{role="primary"}[1h]))
          / (stream:scoreline_live_records:increase1h >= 500)

      - record: stream:scoreline_live_error:rmse1h
        expr: |
          sqrt(
            sum by (namespace, stream) (increase(scoreline_live_squared_error_total{role="primary"}[1h]))
            / (stream:scoreline_live_records:increase1h >= 500)
          )

      - alert: ScorelineAccuracyFalling
        expr: |
          stream:scoreline_live_accuracy:ratio1h
          < avg_over_time(stream:scoreline_live_accuracy:ratio1h[1d] offset 1h) - 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The accuracy of {{ $labels.stream }} has fallen to {{ $value | humanizePercentage }}."

      - alert: ScorelineErrorRising
        expr: stream:scoreline_live_error:rmse1h > 1.25 * avg_over_time(stream:scoreline_live_error:rmse1h[1d] offset 1h)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The RMSE of {{ $labels.stream }} has risen to {{ $value | humanize }}."
