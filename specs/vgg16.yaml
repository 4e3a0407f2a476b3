# VGG-16 in the YAML spelling, with braces over its two parts.
blocks:
  Stage(c, depth): (conv(c, 3) -> relu) * depth -> maxpool
networks:
  VGG16: >
    input(3, 224, 224)
    -> Stage(64, 2) -> Stage(128, 2) -> Stage(256, 3) -> Stage(512, 3) * 2
    -> flatten -> (dense(4096) -> relu -> dropout) * 2 -> dense(1000)
views:
  main:
    type: net2vis
    from: VGG16
    braces:
      - {layers: [conv, pool], text: Feature extractor}
      - {layers: dense, text: Classifier}
