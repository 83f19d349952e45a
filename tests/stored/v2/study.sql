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
INSERT INTO "study_user_attributes" VALUES(1,1,'msml','{"format_version": 2, "msml": "0.2.0", "identity": {"setting KdEstimator": "KdEstimator", "setting KdEstimator__competitor_kd": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__fit_protein": "22289b8deb659b1ea24dd20e3800bfbb158a34ecf3154643f5aa1ce98c85c510", "setting KdEstimator__interval": "ec9920558e647328372344bc75e2d2d0ddd2efbc091dedd3f7147a50c56e6385", "setting KdEstimator__max_ligand": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__method": "4ec66bb39847f96fe56579a45e4108b8b1f2f6622d1926257782f4efa7e29950", "setting KdEstimator__model": "da9a1955940135ac7cef6a7c4e4ed0375c9dec4b5af09216959ef3e9a60e08ff", "setting KdEstimator__n_bootstrap": "0a7482eadd5ac5d5bf4b06922ea3d72fa6aad989dcadb6ce8c7c36687082cf99", "setting KdEstimator__n_sites": "2eea91fe6c2649d2f3f1096e44f1ecc6e6295a238556ee4da503aa1bcea2f948", "setting KdEstimator__nonspecific": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__offset": "6644d8e029f6f458f98ea313220e12c1a4f4a721411de4bdaf2dfca151ab7678", "setting KdEstimator__plateau": "6644d8e029f6f458f98ea313220e12c1a4f4a721411de4bdaf2dfca151ab7678", "setting KdEstimator__random_state": "aa701a477f907925508eee1a34c2ddc6e80826fccb09250dbba9f8f142f08148", "setting KdEstimator__response": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__temperature": "c33c6df9d695964c887d064657c5dc2770a033c55755e9a721de984ecb84ff8e", "steps": "8a32a4b3706681a220dee5e6a614d69c1d60ae23bf2527413807336a10b50548", "fast_params": "cf1cbb66a638b4860a516671fb74850e6ccf787fe6c4c8d29e9c04efe880bd05", "data": "78d1161b42c695a85df554551a28252014a881f7c59a624c066e67f6fe8d8d50", "folds": "3326c8d89fa07bba8b893bce3aec33840a10175dd7f04f49218f4d629c534165", "ranges": "8f4afb6800e936c206123f21c412d06e4bcb19aae7d059a905ccd1e9c5545a6e", "score": "572e4520e13cbe94d0bd0f3d058180a389a36224ecc7fab46400fb07e4b0e42b"}, "former_values": {}}');
INSERT INTO "study_user_attributes" VALUES(2,2,'msml','{"format_version": 2, "msml": "0.2.0", "identity": {"setting KdEstimator": "KdEstimator", "setting KdEstimator__competitor_kd": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__fit_protein": "22289b8deb659b1ea24dd20e3800bfbb158a34ecf3154643f5aa1ce98c85c510", "setting KdEstimator__interval": "ec9920558e647328372344bc75e2d2d0ddd2efbc091dedd3f7147a50c56e6385", "setting KdEstimator__max_ligand": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__method": "4ec66bb39847f96fe56579a45e4108b8b1f2f6622d1926257782f4efa7e29950", "setting KdEstimator__model": "da9a1955940135ac7cef6a7c4e4ed0375c9dec4b5af09216959ef3e9a60e08ff", "setting KdEstimator__n_bootstrap": "0a7482eadd5ac5d5bf4b06922ea3d72fa6aad989dcadb6ce8c7c36687082cf99", "setting KdEstimator__n_sites": "2eea91fe6c2649d2f3f1096e44f1ecc6e6295a238556ee4da503aa1bcea2f948", "setting KdEstimator__nonspecific": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__offset": "6644d8e029f6f458f98ea313220e12c1a4f4a721411de4bdaf2dfca151ab7678", "setting KdEstimator__plateau": "6644d8e029f6f458f98ea313220e12c1a4f4a721411de4bdaf2dfca151ab7678", "setting KdEstimator__random_state": "aa701a477f907925508eee1a34c2ddc6e80826fccb09250dbba9f8f142f08148", "setting KdEstimator__response": "afa82be33393ffc30a665e848f5d17035664ab90a16999db09793d4ef3d8fd65", "setting KdEstimator__temperature": "c33c6df9d695964c887d064657c5dc2770a033c55755e9a721de984ecb84ff8e", "steps": "8a32a4b3706681a220dee5e6a614d69c1d60ae23bf2527413807336a10b50548", "fast_params": "cf1cbb66a638b4860a516671fb74850e6ccf787fe6c4c8d29e9c04efe880bd05", "data": "78d1161b42c695a85df554551a28252014a881f7c59a624c066e67f6fe8d8d50", "folds": "3326c8d89fa07bba8b893bce3aec33840a10175dd7f04f49218f4d629c534165", "ranges": "8f4afb6800e936c206123f21c412d06e4bcb19aae7d059a905ccd1e9c5545a6e", "score": "572e4520e13cbe94d0bd0f3d058180a389a36224ecc7fab46400fb07e4b0e42b"}, "former_values": {}}');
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
INSERT INTO "trial_params" VALUES(1,1,'grid',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [0, 1]}}');
INSERT INTO "trial_params" VALUES(2,1,'0/KdEstimator__nonspecific',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["geometric"]}}');
INSERT INTO "trial_params" VALUES(3,2,'grid',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [0, 1]}}');
INSERT INTO "trial_params" VALUES(4,2,'1/KdEstimator__nonspecific',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["geometric"]}}');
INSERT INTO "trial_params" VALUES(5,2,'1/KdEstimator__model',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["identical"]}}');
INSERT INTO "trial_params" VALUES(6,3,'grid',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [0, 1]}}');
INSERT INTO "trial_params" VALUES(7,3,'0/KdEstimator__nonspecific',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["geometric"]}}');
INSERT INTO "trial_params" VALUES(8,4,'grid',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [0, 1]}}');
INSERT INTO "trial_params" VALUES(9,4,'1/KdEstimator__nonspecific',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["geometric"]}}');
INSERT INTO "trial_params" VALUES(10,4,'1/KdEstimator__model',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["identical"]}}');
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
INSERT INTO "trial_user_attributes" VALUES(1,1,'folds','{"0": {"metrics": {}, "fit_time": 0.011108331998912035, "score_time": 0.0019757230002142023, "flags": []}, "1": {"metrics": {}, "fit_time": 0.008450144001471926, "score_time": 0.0015322409999498632, "flags": []}, "2": {"metrics": {}, "fit_time": 0.009169675000521238, "score_time": 0.0015836080001463415, "flags": []}}');
INSERT INTO "trial_user_attributes" VALUES(2,1,'scores','[0.997834509964994, 0.9983698916006937, 0.9991151690622986]');
INSERT INTO "trial_user_attributes" VALUES(3,2,'folds','{"0": {"metrics": {}, "fit_time": 0.00824016100159497, "score_time": 0.0015083469988894649, "flags": []}, "1": {"metrics": {}, "fit_time": 0.00794718399993144, "score_time": 0.0013481880014296621, "flags": []}, "2": {"metrics": {}, "fit_time": 0.008756149998589535, "score_time": 0.0014862030002404936, "flags": []}}');
INSERT INTO "trial_user_attributes" VALUES(4,2,'scores','[0.997687170077416, 0.9985955901657958, 0.9991256149556037]');
INSERT INTO "trial_user_attributes" VALUES(5,3,'folds','{"0": {"metrics": {}, "fit_time": 0.27404829500119376, "score_time": 0.0014406549998966511, "flags": []}, "1": {"metrics": {}, "fit_time": 0.13126684900089458, "score_time": 0.001683906999460305, "flags": []}}');
INSERT INTO "trial_user_attributes" VALUES(6,3,'scores','[0.9981380204463232, 0.9989674529235195]');
INSERT INTO "trial_user_attributes" VALUES(7,4,'folds','{"0": {"metrics": {}, "fit_time": 0.10142800399989937, "score_time": 0.0012353990005067317, "flags": []}, "1": {"metrics": {}, "fit_time": 0.008236886000304366, "score_time": 0.0013132749991200399, "flags": []}}');
INSERT INTO "trial_user_attributes" VALUES(8,4,'scores','[0.9983922258226007, 0.9989447039350656]');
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
INSERT INTO "trial_values" VALUES(1,1,0,9.98439856875995346285e-01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,9.9846945839960510316e-01,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,9.98552736684921393717e-01,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,9.98668464878833095355e-01,'FINITE');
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
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-21 04:55:41.250702','2026-12-21 04:55:41.404171');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-21 04:55:41.295785','2026-12-21 04:55:41.468431');
INSERT INTO "trials" VALUES(3,0,2,'COMPLETE','2026-12-21 04:55:41.496106','2026-12-21 04:55:41.959854');
INSERT INTO "trials" VALUES(4,1,2,'COMPLETE','2026-12-21 04:55:41.511951','2026-12-21 04:55:42.101537');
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
