# Fit a model, sample it in parallel, and compare the realisations with the training image.
#
#     make -j2 -f docs/pipeline.mk TRAINING=my_image.png PARTS=8 EACH=100
#
# After an interruption, the same command makes only the parts that are missing.
# After changing a variable, remove $(OUT) or name another.

TRAINING = sample_textures/indicator.png
OUT = out/pipeline
SEED = 1
PARTS = 4
EACH = 25

STAMPS := $(patsubst %,$(OUT)/part_%.done,$(shell seq 1 $(PARTS)))

.DELETE_ON_ERROR:

$(OUT)/stats.json: $(STAMPS)
	texsyn stats $(OUT)/real_*.png --reference $(TRAINING) \
		--plot $(OUT)/check.png --format json > $@

$(OUT)/model.json: $(TRAINING)
	texsyn mdmc-fit $< -o $@ -k 3 -r 2 -d 3 -q

# make supplies the parallelism, so each part takes one thread.
$(OUT)/part_%.done: $(OUT)/model.json
	texsyn mdmc-sample $< -o '$(OUT)/real_{i:04d}.png' --seed $(SEED) \
		--first $$(( ($* - 1) * $(EACH) )) -n $(EACH) --threads 1 -q
	touch $@
