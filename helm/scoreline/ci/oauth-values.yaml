kafka:
  brokers: [kafka:9093]
  tls: { enabled: true }
  sasl:
    mechanism: oauthbearer
    oauth:
      tokenUrl: https://login.example.com/token
      existingSecret: oauth-client
      scope: read write
      audience: kafka
      caSecret: authority
    extensions: { logicalCluster: lkc-1, identityPoolId: pool-1 }
schemaRegistry:
  url: https://schemas.example.com
  oauth: { serviceAccountAudience: schemas }
  logicalCluster: lsrc-1
  identityPoolId: pool-1
  tls: { caSecret: authority, clientSecret: client }
redis:
  url: redis://redis:6379
auth:
  existingSecret: tokens
