BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL, 
	study_name VARCHAR(512) NOT NULL, 
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'experiment');
INSERT INTO "studies" VALUES(2,'experiment/outer-0');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL, 
	direction VARCHAR(8) NOT NULL, 
	study_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	PRIMARY KEY (study_direction_id), 
	UNIQUE (study_id, objective), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MAXIMIZE',1,0);
INSERT INTO "study_directions" VALUES(2,'MAXIMIZE',2,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_system_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_user_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'msml','{"format_version": 1, "identity": {"transform_input": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator": "KdEstimator", "KdEstimator__fit_protein": "40d2f624661363c5da3660d547b7962b96c2331b0e95628c2186858a0056c548", "KdEstimator__interval": "dbb905a377d7c7a3555ef2a370ffeb9e86ede4006a753f40e18030ae829daef1", "KdEstimator__max_ligand": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator__method": "3cf69b6597b195b664c77b4f976fe0d42713fb08c6d9334377ef846209cfeba4", "KdEstimator__model": "10a8e89df439ef109bab81defd2988157031063b3457bd18b38d24a6c7d339e0", "KdEstimator__n_bootstrap": "4fb429b79af1e9930ca2b80b445e286704358e5105203f901e9232bca776071e", "KdEstimator__n_sites": "e9e6c354c117d10d918c01d23a31bd82ac1fe6d2f4db9c02e7ffdfc28b347b06", "KdEstimator__nonspecific": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator__random_state": "f1ab6b1fa3e07be02cdd3816ad1c1c0f6a540c262e4c805f208a901850e5dde0", "KdEstimator__response": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator__temperature": "a0b646679737d8647eac31a0521b16e835c73f06503d8d76e15a42ff4f264461", "estimator": "Pipeline", "data": "65fbfada80401d61083307e6513ec1e530832f71559cfa66a55cb332ce87e2a3", "folds": "01790b4541ef225e61dbee344336788621beb5d578b9d96792b2440026fc67ea", "ranges": "8650f1841a9c3929ceecb016b7dcab0cbfef28eb0ff2579ff5a80f0cda87567a", "sampler": "grid", "score": "own"}}');
INSERT INTO "study_user_attributes" VALUES(2,2,'msml','{"format_version": 1, "identity": {"transform_input": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator": "KdEstimator", "KdEstimator__fit_protein": "40d2f624661363c5da3660d547b7962b96c2331b0e95628c2186858a0056c548", "KdEstimator__interval": "dbb905a377d7c7a3555ef2a370ffeb9e86ede4006a753f40e18030ae829daef1", "KdEstimator__max_ligand": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator__method": "3cf69b6597b195b664c77b4f976fe0d42713fb08c6d9334377ef846209cfeba4", "KdEstimator__model": "10a8e89df439ef109bab81defd2988157031063b3457bd18b38d24a6c7d339e0", "KdEstimator__n_bootstrap": "4fb429b79af1e9930ca2b80b445e286704358e5105203f901e9232bca776071e", "KdEstimator__n_sites": "e9e6c354c117d10d918c01d23a31bd82ac1fe6d2f4db9c02e7ffdfc28b347b06", "KdEstimator__nonspecific": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator__random_state": "f1ab6b1fa3e07be02cdd3816ad1c1c0f6a540c262e4c805f208a901850e5dde0", "KdEstimator__response": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "KdEstimator__temperature": "a0b646679737d8647eac31a0521b16e835c73f06503d8d76e15a42ff4f264461", "estimator": "Pipeline", "data": "65fbfada80401d61083307e6513ec1e530832f71559cfa66a55cb332ce87e2a3", "folds": "01790b4541ef225e61dbee344336788621beb5d578b9d96792b2440026fc67ea", "ranges": "8650f1841a9c3929ceecb016b7dcab0cbfef28eb0ff2579ff5a80f0cda87567a", "sampler": "grid", "score": "own"}}');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	heartbeat DATETIME NOT NULL, 
	PRIMARY KEY (trial_heartbeat_id), 
	UNIQUE (trial_id), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	step INTEGER NOT NULL, 
	intermediate_value FLOAT, 
	intermediate_value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_intermediate_value_id), 
	UNIQUE (trial_id, step), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	param_name VARCHAR(512), 
	param_value FLOAT, 
	distribution_json TEXT, 
	PRIMARY KEY (param_id), 
	UNIQUE (trial_id, param_name), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'KdEstimator__nonspecific',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [null, "geometric"]}}');
INSERT INTO "trial_params" VALUES(2,2,'KdEstimator__nonspecific',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [null, "geometric"]}}');
INSERT INTO "trial_params" VALUES(3,3,'KdEstimator__nonspecific',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [null, "geometric"]}}');
INSERT INTO "trial_params" VALUES(4,4,'KdEstimator__nonspecific',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [null, "geometric"]}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_system_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_user_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_user_attributes" VALUES(1,1,'scores','[0.9770361554031038, 0.8026298005053142, 0.9833956352784026]');
INSERT INTO "trial_user_attributes" VALUES(2,2,'scores','[0.997834509947761, 0.9983698895745311, 0.9991151688707746]');
INSERT INTO "trial_user_attributes" VALUES(3,3,'scores','[0.8038680325841785, 0.9828708083247047]');
INSERT INTO "trial_user_attributes" VALUES(4,4,'scores','[0.9981380204463232, 0.9989674520202866]');
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	value FLOAT, 
	value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_value_id), 
	UNIQUE (trial_id, objective), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,9.21020530395606940032e-01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,9.98439856131022263063e-01,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,8.93369420454441565127e-01,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,9.9855273623330487176e-01,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL, 
	number INTEGER, 
	study_id INTEGER, 
	state VARCHAR(8) NOT NULL, 
	datetime_start DATETIME, 
	datetime_complete DATETIME, 
	PRIMARY KEY (trial_id), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-20 05:59:29.620489','2026-12-20 05:59:30.104257');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-20 05:59:29.828523','2026-12-20 05:59:30.177818');
INSERT INTO "trials" VALUES(3,0,2,'COMPLETE','2026-12-20 05:59:30.224231','2026-12-20 05:59:30.316278');
INSERT INTO "trials" VALUES(4,1,2,'COMPLETE','2026-12-20 05:59:30.248008','2026-12-20 05:59:30.573884');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL, 
	schema_version INTEGER, 
	library_version VARCHAR(256), 
	PRIMARY KEY (version_info_id), 
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
