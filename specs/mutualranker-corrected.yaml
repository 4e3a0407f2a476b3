# Two ranks of a generated corpus are corrected. Dashed rings show the sizes before.
sources:
  corpus:
    type: posts
    path: data/generated-posts.csv
    follows: data/generated-posts-follows.csv
    stop_tags: [RT]
views:
  main:
    type: mutualranker
    from: corpus
    title: Generated posts, after two corrections
    walks: 300000
    corrections:
      "#Privacy": 9
      "#LLM": 7
    select: "#Privacy"
    flows: ["#Privacy", "#LLM"]
