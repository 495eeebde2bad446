# Score each record of a topic with the current champion, exactly once.
name: penguins-live
source: { type: kafka, topic: penguins }
model: penguins@champion
keep: [tag]
sink: { type: kafka, topic: penguin-species }
