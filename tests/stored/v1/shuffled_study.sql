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
INSERT INTO "studies" VALUES(1,'msml');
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
INSERT INTO "study_user_attributes" VALUES(1,1,'msml','{"format_version": 1, "identity": {"correct": "NonspecificCorrector", "fit": "KdEstimator", "correct__average": "a4787505f1e4b7fe858d587307f6bf7afa1aef9090f9aebc2e5e0354b8b7f3bb", "correct__kn": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "correct__model": "67351fa8f2a0ac2196a82388f7504c065518b555d2899f6ff4b737c0a091a9c2", "correct__n_sites": "e9e6c354c117d10d918c01d23a31bd82ac1fe6d2f4db9c02e7ffdfc28b347b06", "correct__threshold": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "fit__fit_protein": "40d2f624661363c5da3660d547b7962b96c2331b0e95628c2186858a0056c548", "fit__interval": "dbb905a377d7c7a3555ef2a370ffeb9e86ede4006a753f40e18030ae829daef1", "fit__max_ligand": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "fit__method": "3cf69b6597b195b664c77b4f976fe0d42713fb08c6d9334377ef846209cfeba4", "fit__model": "10a8e89df439ef109bab81defd2988157031063b3457bd18b38d24a6c7d339e0", "fit__n_bootstrap": "4fb429b79af1e9930ca2b80b445e286704358e5105203f901e9232bca776071e", "fit__n_sites": "e9e6c354c117d10d918c01d23a31bd82ac1fe6d2f4db9c02e7ffdfc28b347b06", "fit__nonspecific": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "fit__random_state": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "fit__response": "51708e0a5e240c50d4cb5ec50a446ead5befc528ba33373d830675c234bee6de", "fit__temperature": "a0b646679737d8647eac31a0521b16e835c73f06503d8d76e15a42ff4f264461", "estimator": "Pipeline", "data": "65fbfada80401d61083307e6513ec1e530832f71559cfa66a55cb332ce87e2a3", "folds": "1b8aff2d493677df79e9e8c55b8430a84775fa2dbb53945b79ac40927c65c311", "ranges": "e3cb011f370332e984b35a7a5f2870fe1338af3f41556f9f7c74df1045da2282", "sampler": "grid", "score": "own"}}');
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
INSERT INTO "trial_params" VALUES(1,1,'fit__model',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["stepwise", "identical"]}}');
INSERT INTO "trial_params" VALUES(2,2,'fit__model',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["stepwise", "identical"]}}');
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
INSERT INTO "trial_user_attributes" VALUES(1,1,'scores','[0.9986361648381092, 0.9976308269020217, 0.991885752799479]');
INSERT INTO "trial_user_attributes" VALUES(2,2,'scores','[0.9986313644040571, 0.997631330557606, 0.9918323132735841]');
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
INSERT INTO "trial_values" VALUES(1,1,0,9.96050914846536628033e-01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,0.996031669411749,'FINITE');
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
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-21 03:08:33.700296','2026-12-21 03:08:34.158888');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-21 03:08:33.833428','2026-12-21 03:08:34.313599');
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
