# promtool test rules deploy/rule-tests/*.yml
rule_files: [../../helm/scoreline/files/rules/quality.yml]
evaluation_interval: 15s

tests:
  # The field is renamed at 1m, and the scorer reports it by 1m15s. A new version takes over at 2m30s. It is back at 4m.
  - name: a lost input alerts at the first scrape, through a change of version, and until it returns
    interval: 15s
    input_series:
      - series: scoreline_input_problem{stream="s",instance="a",role="primary",version="1",input="age",problem="absent"}
        values: _x5 1x4 stale
      - series: scoreline_input_problem{stream="s",instance="b",role="primary",version="1",input="age",problem="absent"}
        values: _x5 1x4 stale
      - series: scoreline_input_problem{stream="s",instance="a",role="primary",version="2",input="age",problem="absent"}
        values: _x12 1x4 stale
    alert_rule_test:
      - { alertname: ScorelineInputMissing, eval_time: 1m }
      - alertname: ScorelineInputMissing
        eval_time: 1m15s
        exp_alerts: &absent
          - exp_labels: { stream: s, input: age, problem: absent, severity: warning }
            exp_annotations: { summary: "In s, the input age keeps being absent." }
      - { alertname: ScorelineInputMissing, eval_time: 2m45s, exp_alerts: *absent }
      - { alertname: ScorelineUnseenCategories, eval_time: 2m }
      - { alertname: ScorelineInputMissing, eval_time: 5m15s }

  - name: nulls and unseen categories alert, but not a shadow's
    interval: 15s
    input_series:
      - { series: 'scoreline_input_problem{stream="s",role="canary",input="age",problem="null"}', values: 1x4 }
      - { series: 'scoreline_input_problem{stream="s",role="primary",input="city",problem="unseen"}', values: 1x4 }
      - { series: 'scoreline_input_problem{stream="s",role="shadow",input="zip",problem="unseen"}', values: 1x4 }
      - { series: 'scoreline_input_problem{stream="s",role="shadow",input="fee",problem="absent"}', values: 1x4 }
    alert_rule_test:
      - alertname: ScorelineInputMissing
        eval_time: 15s
        exp_alerts:
          - exp_labels: { stream: s, input: age, problem: "null", severity: warning }
            exp_annotations: { summary: "In s, the input age keeps being null." }
      - alertname: ScorelineUnseenCategories
        eval_time: 15s
        exp_alerts:
          - exp_labels: { stream: s, input: city, severity: warning }
            exp_annotations: { summary: "In s, most values of city are categories that the model does not know." }
