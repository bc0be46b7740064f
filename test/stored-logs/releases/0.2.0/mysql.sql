
/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!50503 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;
DROP TABLE IF EXISTS `audit_counter`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_counter` (
  `name` varchar(191) COLLATE utf8mb4_0900_bin NOT NULL,
  `value` bigint NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_counter` WRITE;
/*!40000 ALTER TABLE `audit_counter` DISABLE KEYS */;
INSERT INTO `audit_counter` VALUES ('gate',1),('sequence:ticket',2);
/*!40000 ALTER TABLE `audit_counter` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_delivery`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_delivery` (
  `transport` varchar(100) COLLATE utf8mb4_0900_bin NOT NULL,
  `settled` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `watch` longtext COLLATE utf8mb4_0900_bin,
  `holder` varchar(36) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `held_until` bigint NOT NULL,
  `failures` int NOT NULL,
  `retry_at` bigint NOT NULL,
  `last_error` longtext COLLATE utf8mb4_0900_bin,
  `last_error_at` varchar(32) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `last_delivered_at` varchar(32) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  PRIMARY KEY (`transport`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_delivery` WRITE;
/*!40000 ALTER TABLE `audit_delivery` DISABLE KEYS */;
INSERT INTO `audit_delivery` VALUES ('warehouse','0..17',NULL,NULL,0,0,1798161529995,NULL,NULL,'2026-05-01T00:00:00.000Z');
/*!40000 ALTER TABLE `audit_delivery` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_entry`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_entry` (
  `seq` bigint NOT NULL AUTO_INCREMENT,
  `id` char(36) CHARACTER SET ascii COLLATE ascii_general_ci NOT NULL,
  `format` smallint NOT NULL,
  `occurred_at` datetime(3) NOT NULL,
  `transaction_id` char(36) CHARACTER SET ascii COLLATE ascii_general_ci NOT NULL,
  `action` varchar(32) COLLATE utf8mb4_0900_bin NOT NULL,
  `entity_type` varchar(191) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `entity_id` varchar(512) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `changes` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `changed_fields` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `inexact_fields` longtext COLLATE utf8mb4_0900_bin,
  `actor_id` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `actor_type` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `actor_name` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `impersonator_id` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `impersonator_type` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `impersonator_name` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `tenant_id` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `request_id` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `ip_address` varchar(64) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `user_agent` varchar(512) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `level` varchar(16) COLLATE utf8mb4_0900_bin NOT NULL,
  `group_name` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `title` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `description` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `context` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `salts` varchar(100) COLLATE utf8mb4_0900_bin NOT NULL,
  `key_id` varchar(32) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `signature` varchar(100) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `erasure` varchar(128) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `source` varchar(32) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `entity_table` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `entity_label` varchar(255) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `label_salt` varchar(64) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE KEY `id` (`id`),
  KEY `audit_entry_by_entity` (`entity_type`,`entity_id`,`seq`),
  KEY `audit_entry_by_actor` (`actor_id`,`seq`),
  KEY `audit_entry_by_transaction` (`transaction_id`),
  KEY `audit_entry_by_time` (`occurred_at`)
) ENGINE=InnoDB AUTO_INCREMENT=22 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_entry` WRITE;
/*!40000 ALTER TABLE `audit_entry` DISABLE KEYS */;
INSERT INTO `audit_entry` VALUES (3,'01a2aac7-66aa-737f-b375-3a150b32cbdc',1,'2026-03-01 09:30:15.123','01a2aac7-66aa-737f-b375-365672a11e78','create','Room','1','{\"id\":{\"old\":null,\"new\":1},\"name\":{\"old\":null,\"new\":\"北京 🎉 \\\"suite\\\"\"},\"price\":{\"old\":null,\"new\":\"110.25\"},\"notes\":{\"old\":null,\"new\":null},\"layout\":{\"old\":null,\"new\":{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}},\"closedAt\":{\"old\":null,\"new\":null},\"features\":{\"added\":[1,2],\"removed\":[]}}',',id,name,price,notes,layout,closedAt,features,BfsWJ-GLG6-Zzpon3Cn9LJL4QvFfIABkkVwZI82DZ2c','{\"layout\":\"masked\"}','7','user','Ада Лавлейс',NULL,NULL,NULL,NULL,'request-of-7','127.0.0.1','Browser/1.0','info',NULL,'Created Room 1','id: 1\nname: 北京 🎉 \"suite\"\nprice: 110.25\nnotes: null\nlayout: {\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}\nclosedAt: null\nfeatures: added 1, 2','{}','l14r-CKXEINI137zVHFjYt.JEBwbld_wkWqXnb5TDKIyN','old','Hy6lm0aqlL3j7kEktgREvGIfACY-yKFeh-21Zb5kikc',NULL,NULL,NULL,'北京 🎉 \"suite\"','iukHoLJgfn-Wqv08iD2YDR'),(4,'01a2aac7-68a0-75ea-8405-3336fc1a0a3b',1,'2026-03-01 09:30:15.123','01a2aac7-68a0-75ea-8405-2c5b2493b190','create','Guest','42','{}',',id,name,password,Hj0qFbMvDo88l4aIa3SdYRmglx6HgmTW2LrstOcAcRc','{\"password\":\"masked\"}','42',NULL,NULL,NULL,NULL,NULL,NULL,'request-of-42',NULL,NULL,'info',NULL,'[erased]','','{}','#J6l61S6hArxGCo88cRV5yRzKkcxomjoWfojepfxQXnM.#xA681L2cB6yjiWpBeIntdaZy1eT0lQpSpU-LQ9-_oZI','old','tjPtPuf3uqctyHZVfR72xynIn6fzvA58KDbVa2Cyz8M','new:0Y1NXtNla7RI8qW9VYIjoPtksPTjVhPeXIjOYkuzyG496Un3fe-BsERhlCxVriVx1NYwkDHjO6WotFl1CUEFgQ',NULL,NULL,NULL,'#WNqL9NoOKmG1lGtMZKoGjrnDk0rlFj5ovMtafreQjsU'),(5,'01a2aac7-6c0a-7451-aa11-39e3f9d9a0cb',1,'2026-03-01 09:30:15.123','01a2aac7-6c0a-7451-aa11-365e5d56b93c','create','Guest','2','{\"id\":{\"old\":null,\"new\":2},\"name\":{\"old\":null,\"new\":\"Zoë\"},\"password\":{\"old\":null,\"new\":\"****\"}}',',id,name,password,nUJKYomCEjbo4kgqo3ZxC-O4zbuKo1Wac8u011d5LK8','{\"password\":\"masked\"}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Guest 2','id: 2\nname: Zoë\npassword: ****','{}','Gs5fIg5lMqBO5zsqzKQ_Uc.-olwyb69rkQY9QIJAk8p88','old','6I18DskaeV0aOXkImGb1I4jVBo9oCP5jVBUzfG5pj-s',NULL,NULL,NULL,'Zoë','unElbvI4ad-DJExvraR0j5'),(6,'01a2aac7-6e04-7359-ad00-c500c138495b',1,'2026-04-01 23:59:59.999','01a2aac7-6e03-7523-955b-94ffd3fc7a76','update','Room','1','{\"price\":{\"old\":\"110.25\",\"new\":\"95.75\"},\"notes\":{\"old\":null,\"new\":\"Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\n… [shortened from 850 bytes, sha256 8c91bbec9deb0203272917b6a09eaebc8e80ac943dfc1713e4859ef4735b78fd]\"}}',',price,notes,gMTCRO1B3A1jgJDmMq4suYGz0Lei831yjchFAnTm2fU','{\"notes\":\"shortened\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Room 1: price, notes','price: 110.25 → 95.75\nnotes: null → Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλ…','{\"case\":\"ß\\u0000\"}','QniAXo-m8RVMOe9TR05pQm.Z43VPTDHpelxXfxXg3XQo-','new','iZpRTEaMOO0BF3DpBBw06FrBRWTIJhmtvVvg78TAvCQjv3blHdH6saDKsKeQEH-zE6a-rS13l4wfZWoLz4VeiA',NULL,NULL,NULL,'北京 🎉 \"suite\"','XohKfBfirsD9FTmmRL2rRk'),(7,'01a2aac7-6ef1-7473-88bb-f6cc9f0ed20d',1,'2026-04-01 23:59:59.999','01a2aac7-6e03-7523-955b-94ffd3fc7a76','update','Guest','2','{\"password\":{\"old\":\"****\",\"new\":\"****\"}}',',password,KkaAPGqcwd2fGeSfjj3MY5Gm1-E1rMunXYHgOlyag_0','{\"password\":\"masked\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Guest 2: password','password: **** → ****','{\"case\":\"ß\\u0000\"}','VoadpTDATKKVvE6PxRFs40.U86BeZJQ7sxgqr40ZJIqdR','new','vkR2-xtc-fJ-HlVNZudgoTU9X3SC4gZlIBnCuftPTorPuhuTDQcDLAlkoF5pQrR2lbUVkrTIYUAOmRUVAJ4coQ',NULL,NULL,NULL,'Zoë','uEI_K48n_DUCvVk1rJD71_'),(8,'01a2aac7-702e-759e-905d-7158770cb1b7',1,'2026-05-01 00:00:00.000','01a2aac7-702e-759e-905d-6d89b1870f77','update','Room','1','{\"features\":{\"added\":[3],\"removed\":[1]}}',',features,yesVyTLgxuczfD03iRTpoCIEJtBw6NoDYg-jGa2_P1M',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Updated Room 1: features','features: added 3; removed 1','{}','tt9VHKK_t3YyHos3rAZAk_.7wQo4FNshU0gea9331RD1i','new','8wKgIgg_E4r5CIHO_zk7RltdgOH279pkCpGfal-CbMnarvectFRjuqPcSww51x61_r7q8vwH3ir9gjjiG9zusQ',NULL,NULL,NULL,'北京 🎉 \"suite\"','NfGQp10bmOSfTpW7iSrBGn'),(9,'01a2aac7-70f3-717f-be97-3135fa0575a1',1,'2026-05-01 00:00:00.000','01a2aac7-70f3-717f-be97-2c8c3e27b4a7','soft_delete','Room','1','{\"closedAt\":{\"old\":null,\"new\":\"2026-12-25T01:18:46.000Z\"}}',',closedAt,cmsrBpifNE3uG2VaKOmgYY3tZYkXl4C0GHxkOYHVDO8',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Soft-deleted Room 1','closedAt: null → 2026-12-25T01:18:46.000Z','{}','WpMDdadTmcYFy9odoHoD9Q.S4tv5b4eZLo5Zy0jS3LGo_','new','shAE54cAKlD847JIejTvf0uzulas2_Fx1MOSAoL6kJYv_X82AUkt7NRBoD8e2Wi9yvuSuPjmC35eYgSTh8uWcw',NULL,NULL,NULL,'北京 🎉 \"suite\"','xkYkHCPdDtA3V8WfBrLVws'),(10,'01a2aac7-70fe-762a-9793-149aeddc6658',1,'2026-05-01 00:00:00.000','01a2aac7-70fe-762a-9793-1334280e1c57','restore','Room','1','{\"closedAt\":{\"old\":\"2026-12-25T01:18:46.000Z\",\"new\":null}}',',closedAt,_oiJ_3gR3x4Osgsu-mP_AoL_lbCr3b79zd7IVj0bHp8',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Restored Room 1','closedAt: 2026-12-25T01:18:46.000Z → null','{}','KsNpa7j9Fz_FmZTzsd1FVF.0YlsqITlRQa9pfNSO9tw-h','new','cfo2QSPM8utNURfpm-ufIJ8_M72cOr6ib95qMHKqzzeSc6oJtaLdufIYo9qS4EfCvyJK2rJ2M1lFuubConmvSg',NULL,NULL,NULL,'北京 🎉 \"suite\"','U4BahWvZox0vrYVFUu0o4F'),(11,'01a2aac7-72ed-77cd-8fe1-324aa86e0c67',1,'2026-05-01 00:00:00.000','01a2aac7-72ed-77cd-8fe1-2db051d21533','create','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-01\"},\"ticket\":{\"old\":null,\"new\":1}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','mS44aTzSL9J0HswZN73PZ3.gTE4UzvZCFdCDehLvcVGXC','new','BLGxh-vkjn8pklZWbxgA6NrcFu0mIXWjQIHdF4O2hf8d8kR1_uBJaQSE8exsRNIiaj4xyWaIlrsZvoipk6q7zQ',NULL,NULL,NULL,NULL,NULL),(12,'01a2aac7-743f-71ba-9b78-e5b45560ff4a',1,'2026-05-01 00:00:00.000','01a2aac7-743f-71ba-9b78-e1128c6508fe','delete','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":1,\"new\":null},\"day\":{\"old\":\"2026-06-01\",\"new\":null},\"ticket\":{\"old\":1,\"new\":null}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Deleted Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','h3ahGxsOqt2RNteQ--NkZ_.Zr7JAjAaeSz9M399CKxNkQ','new','QTFpPnY_FJsaz6LlJVbnxOyp0hd5c6L5euikkV85kgD8ytp-FyRYIAr1rnswW7RCFrqs40l899XaG-O6qXdQXw',NULL,NULL,NULL,NULL,NULL),(13,'01a2aac7-750e-7179-a862-15da50185043',1,'2026-05-01 00:00:00.000','01a2aac7-750e-7179-a862-11c4d18bc0dc','access','Guest','2','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Accessed Guest 2','','{}','6P-fkX1fzAl5jreXqHBGf3.tWop0_whkvqP99FpwaCDqU','new','QOGjiJuql9anehmqkFOL64uy6X5kAaqgDrgGmwx5VdMTToQA2iQCPj81uuvW9so2HNKxPji7N0jCYkW1z9Q0-g',NULL,NULL,NULL,NULL,NULL),(14,'01a2aac7-766a-727c-9ae4-2b4c0fd707a3',1,'2026-05-01 00:00:00.000','01a2aac7-766a-727c-9ae4-24889528cb29','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'critical','billing','Refused by the warehouse','','{}','8J_aelgKuIL-8KaSfrnOzI.fe2ZyqswVPMIXDz7brJzZU','new','ilw9rggknMaTVVsKvfq9JqTiD74nWWZhFuoEbe9Ejw5Ew3oP2vvbnjEaBrmr9myJ-Xkxu9ITRDJtgvfU9E4dXA',NULL,NULL,NULL,NULL,NULL),(15,'01a2aac7-784f-753a-83e4-3bbfa08905d4',1,'2026-05-01 00:00:00.000','01a2aac7-784f-753a-83e4-35c1688045b5','create','Night','{\"day\":\"2026-06-02\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-02\"},\"ticket\":{\"old\":null,\"new\":2}}',',room,day,ticket,',NULL,'43',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'[erased]','','{}','X1JyNKSddIXiDKo6MnBJh3.#Sjf0jBJaePNcJJdMgzIDMD5_JO4OTuJ_1WTZD2Rj6Do','new','7ZUqCa20LCz7c7soQCazkbckF1nKGp7KoUHvT7tuxKhVbfckgTW7kpTvfBctyNoTzK5dSrwXF57OZK0l1mRR8Q','new:wyx2OZXRHBfu9HmsuF5rtAH47zRLnn1ZLXNeBcC3CITIca4MJKFF4yN3YC2LY10gMqCEbQd1eBb7b3Utp0_JnA',NULL,NULL,NULL,NULL),(16,'01a2aac7-7907-727c-98c8-4fda1a9a318e',1,'2026-05-01 00:00:00.000','01a2aac7-750e-7179-a862-11c4d18bc0dc','access','Guest','42','{}',',,L2mgsKx1Asc6-LebHD_5mShdwq1oWttkgXOyBD0sC50',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'[erased]','','{}','#qpUcwEBd6bJa7zOnZ3Q7jBrLmDq5NdM55tpT4lS6tFk.#ktqMIx9A2g1zohZUfbv8nCg3VVPIGOwyN2a_Q0H7K2I','new','yuPlOz8SLGIStz22zN48hHiTeYRXx7CqQza-7A961Fc-wlwFQf1HluHcnwF3XBOgS3WRakCwzwwwgACYME0xpQ','new:JTs6hAISQmbL1jzdkc2dcEDUjk1_hdu8idA_cIlKB9leGJPtlJdvPn7EBV2VeIDaPrsWdyMqs-dWilFwy3GALw',NULL,NULL,NULL,'#uH84vlFNhb2LkE3jnZM1LWKztQPxv2Y2gd8oNCDILcQ'),(17,'01a2aac7-7908-71e1-b348-7b529a33db71',1,'2026-05-01 00:00:00.000','01a2aac7-750e-7179-a862-11c4d18bc0dc','access','Guest','9','{}',',,4CqdlyfFbLzQ7qgb-p6apSCcJHpkGGuzFqScjfjgUjM',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Received','','{}','lxNk6LQgjfAP3-ZASGRIyi.I3m1rdPxr4Uc-7T_9_fzsg','new','Q8l1j5ru8T5g4BoeS85t8P48VNEXld7mE6BuViPxX9ASGwFuMsWSdHMPfpvjNIHQh7CMO9uEYBjL2MB-xYv9MA',NULL,'external','north.guest','Zoë 🎉','AM_3EbO3CvIcHDzAuVAbg4'),(18,'01a2aac7-7d01-72f2-8e28-a292d6862fbd',1,'2026-06-01 12:00:00.000','01a2aac7-7d01-72f2-8e28-a505e834a2e1','log','Guest','42','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the values of Guest 42','','{\"entries\":2}','maPupO93Kw3nAXQq4WoUeX.myMfoJaoXCRvuTh6KNFrAT','new','BJEPSWiMAr6NddfMlhCdj145meI3KHofhnisNTxN6Fl7HdBB1KzmY6ok-U2lXn4lp48EAWGj1ZwEtIfmbuO0kw',NULL,NULL,NULL,NULL,NULL),(19,'01a2aac7-7e99-77bf-b1c5-07f548d53731',1,'2026-06-01 12:00:00.000','01a2aac7-7e99-77bf-b1c5-0881e4860642','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the details of the actor 43','','{\"actorId\":\"43\",\"entries\":1}','Y8ukEclg8iyeW6vm8zBhE-.ry7sulKxeU33a_A5DgA8PA','new','w8ywbnyIxsERhpH6F8BMY10u9dZlIOOUHLoQ5wUuHgesHpmzrXXpSqmdBB9k-8TzpmZjzctBFZaCZovZZerOOA',NULL,NULL,NULL,NULL,NULL),(20,'01a2aac7-8157-76c2-9dd1-e1ea1a6e39d2',1,'2026-06-01 12:00:00.000','01a2aac7-8157-76c2-9dd1-e53124b1334b','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Purge of the entries from before 2026-02-01T00:00:00.000Z','','{\"before\":\"2026-02-01T00:00:00.000Z\",\"entries\":2,\"forced\":false}','YhdsCJBfOYTsi9WmvougJ4._TcGKYy8YzGDuoq79G_uDu','new','gWsYLLKZc09rfUNu0TadJtQDpkq-yVPdcNzIIDCErLXoDheEXD4pOMM9Wy1zGN94bjelLDWKKqjvENUFOTgYRA',NULL,NULL,NULL,NULL,NULL),(21,'01a2aac7-81e3-7089-84db-30102abe5ec6',1,'2026-06-01 12:00:00.000','01a2aac7-81e3-7089-84db-2d7d8810bc20','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Neither sealed nor delivered','','{}','z0TVOSs_0Vhi2KgQdDEoC3.NJC4HpVFxt7FJ3PK0gIeNr','new','DVyO-J81m83-NhHWH0uV0X9P2rIbWhnrwUzrOjJPVxMd9E-7Q_gbFEcjKE-RcFoMf5TAN2ga_9q7SuOh_FqPCA',NULL,NULL,NULL,NULL,NULL);
/*!40000 ALTER TABLE `audit_entry` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_refusal`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_refusal` (
  `transport` varchar(100) COLLATE utf8mb4_0900_bin NOT NULL,
  `seq` bigint NOT NULL,
  `entry_id` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `reason` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `failed_at` varchar(32) COLLATE utf8mb4_0900_bin NOT NULL,
  PRIMARY KEY (`transport`,`seq`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_refusal` WRITE;
/*!40000 ALTER TABLE `audit_refusal` DISABLE KEYS */;
INSERT INTO `audit_refusal` VALUES ('warehouse',14,'01a2aac7-766a-727c-9ae4-2b4c0fd707a3','No critical entries','2026-05-01T00:00:00.000Z');
/*!40000 ALTER TABLE `audit_refusal` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_schema`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_schema` (
  `version` int NOT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_schema` WRITE;
/*!40000 ALTER TABLE `audit_schema` DISABLE KEYS */;
INSERT INTO `audit_schema` VALUES (1),(2);
/*!40000 ALTER TABLE `audit_schema` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_seal`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_seal` (
  `number` int NOT NULL,
  `kind` varchar(16) COLLATE utf8mb4_0900_bin NOT NULL,
  `previous` varchar(64) COLLATE utf8mb4_0900_bin NOT NULL,
  `summary` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  `key_id` varchar(32) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `signature` varchar(100) COLLATE utf8mb4_0900_bin DEFAULT NULL,
  `members` longtext COLLATE utf8mb4_0900_bin NOT NULL,
  PRIMARY KEY (`number`),
  KEY `audit_seal_by_kind` (`kind`,`number`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_seal` WRITE;
/*!40000 ALTER TABLE `audit_seal` DISABLE KEYS */;
INSERT INTO `audit_seal` VALUES (3,'entries','cl7YmqIOX9H-DXVymeNjibti6kYQxH5mvZKmJF8_vrA','{\"kind\":\"entries\",\"positions\":\"2..5\",\"oldest\":1767254400001,\"newest\":1772357415123,\"at\":\"2026-03-01T09:30:15.123Z\",\"members\":\"bmJvybcgV9weKiIUuw3EARRBLlQmek9NjXuAQ4fqIzo\"}','old','eSyK73W6WUBqWcqLeOFyBY771t_yX_eNM3VVVKxYLUU','[[\"2\",\"01a2aac7-5d43-7427-b2fe-359dd469773b\",1767254400001,1,\"otbnhCGyHxnpzWpGEJBDAF\"],[\"3\",\"01a2aac7-66aa-737f-b375-3a150b32cbdc\",1772357415123,1,\"VKnP199yV6DKfjKwacchtn\"],[\"4\",\"01a2aac7-68a0-75ea-8405-3336fc1a0a3b\",1772357415123,1,\"WQi7tfDtoReikoFN2NijLi\"],[\"5\",\"01a2aac7-6c0a-7451-aa11-39e3f9d9a0cb\",1772357415123,1,\"zCVeK-5EgZ8nWX0wEsZ9tI\"]]'),(4,'entries','AgNN8cdgUIByI5IlHPOd0i5vXGsXXsmoWzvlygRc76I','{\"kind\":\"entries\",\"positions\":\"6..17\",\"oldest\":1775087999999,\"newest\":1777593600000,\"at\":\"2026-05-01T00:00:00.000Z\",\"members\":\"b4WqdjKhO1ctudR4zXqohVLrC8sRt72FULYkVzuLTlA\"}','new','QffSwpyZnNyICjp90xYjYlFahUDH_pPVKnmTICxUb6EteLDYusrsob-RG4Gz5ru2-AaSwl6cD3K5qO3JZ_tr7Q','[[\"6\",\"01a2aac7-6e04-7359-ad00-c500c138495b\",1775087999999,1,\"U-KjDsgl-nyfjbVPNMrWX1\"],[\"7\",\"01a2aac7-6ef1-7473-88bb-f6cc9f0ed20d\",1775087999999,1,\"i5y65F-jVIt7W3V2BZUc7T\"],[\"8\",\"01a2aac7-702e-759e-905d-7158770cb1b7\",1777593600000,1,\"wEwIdn5B7mr6BIQvcA3Y77\"],[\"9\",\"01a2aac7-70f3-717f-be97-3135fa0575a1\",1777593600000,1,\"NHr96henD3sH0Z2MJU522l\"],[\"10\",\"01a2aac7-70fe-762a-9793-149aeddc6658\",1777593600000,1,\"skXK27BUkWmqbspgOYOQti\"],[\"11\",\"01a2aac7-72ed-77cd-8fe1-324aa86e0c67\",1777593600000,1,\"tTTHqm2IjiU-cgwoAPMee6\"],[\"12\",\"01a2aac7-743f-71ba-9b78-e5b45560ff4a\",1777593600000,1,\"aba_7mS1j0CjbIBGL4sXOh\"],[\"13\",\"01a2aac7-750e-7179-a862-15da50185043\",1777593600000,1,\"n7cJsD7p8WVadKR_InZq1A\"],[\"14\",\"01a2aac7-766a-727c-9ae4-2b4c0fd707a3\",1777593600000,1,\"HzRFQ7IAM4krzAF5fGkY4Y\"],[\"15\",\"01a2aac7-784f-753a-83e4-3bbfa08905d4\",1777593600000,1,\"k-TZw1DRIYmGi6y3MEeD5X\"],[\"16\",\"01a2aac7-7907-727c-98c8-4fda1a9a318e\",1777593600000,1,\"9KxdlZ9hjyAPUlpY7xLGQZ\"],[\"17\",\"01a2aac7-7908-71e1-b348-7b529a33db71\",1777593600000,1,\"1C2qgRsoyRblUwNhpJD6c7\"]]'),(5,'entries','8lGc1B0wt8D4OBVF9Q_b0RvVvqgak7zQ2PTV2CCyfgY','{\"kind\":\"entries\",\"positions\":\"18..19\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"3yQGOqXnbHM0losZc4kle523h9AVPXkPzPAV3HJl1kU\"}','new','cXZ0FJ9ZVfYda1kari1p--vQ3V7NQfSuc6XqYc4rm8FtahaXUlSPV5G_uE4KTLRKaSNu-Z96rsbWG4S1ImSVxA','[[\"18\",\"01a2aac7-7d01-72f2-8e28-a292d6862fbd\",1780315200000,1,\"VfjjJITs7zGPNzEy3YROkz\"],[\"19\",\"01a2aac7-7e99-77bf-b1c5-07f548d53731\",1780315200000,1,\"ecEgybwMPpfOvlXFG928Lk\"]]'),(6,'purge','3QfDl6Tp8ZQmMar3fs0ymxJld1qHF3p8Kk7c0chCuyw','{\"kind\":\"purge\",\"before\":1769904000000,\"firstKept\":3,\"horizon\":1769904000000,\"isForced\":false,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"T1PNoYwrqgwDVLtfmj7L5e0Sq02OEbqHPC8RFhICuUU\"}','new','OlCeypexmCT-BWFDG-o7vIIilcXXs0c0EI2PctkQqk1mE62zgmlCob0Uu_8ztjxOCC98g44_UgJuKJCHZbyQCQ','[]'),(7,'entries','wZM1OGFUIRW6pBzwtKtqSOMS4BI8QVt4PqaokYROyUQ','{\"kind\":\"entries\",\"positions\":\"20\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"yNk5nOmiQkUsJEQX_mkLgFauOi71fvBr4EF1kouFU-E\"}','new','WMDVo4Iwc94JggY4T7st8Ptdp8NF8nQagkEQP5Zlj2eiUs0r_u42H1OeomqivF3u0sNA1vJD3GNueDdfbajjYw','[[\"20\",\"01a2aac7-8157-76c2-9dd1-e1ea1a6e39d2\",1780315200000,1,\"fBoZca5RekH071Dx1WxMn6\"]]');
/*!40000 ALTER TABLE `audit_seal` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `feature`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `feature` (
  `id` int NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `feature` WRITE;
/*!40000 ALTER TABLE `feature` DISABLE KEYS */;
INSERT INTO `feature` VALUES (1),(2),(3);
/*!40000 ALTER TABLE `feature` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `guest`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `guest` (
  `id` int NOT NULL,
  `name` varchar(255) NOT NULL,
  `password` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `guest` WRITE;
/*!40000 ALTER TABLE `guest` DISABLE KEYS */;
INSERT INTO `guest` VALUES (2,'Zoë','fifth secret'),(42,'Erased Person','third secret');
/*!40000 ALTER TABLE `guest` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `migrations`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `migrations` (
  `id` int NOT NULL AUTO_INCREMENT,
  `timestamp` bigint NOT NULL,
  `name` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `migrations` WRITE;
/*!40000 ALTER TABLE `migrations` DISABLE KEYS */;
INSERT INTO `migrations` VALUES (1,1797811200000,'AuditTrailCreateTables1797811200000'),(2,1798070400000,'AuditTrailAddEntryColumns1798070400000');
/*!40000 ALTER TABLE `migrations` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `night`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `night` (
  `room` int NOT NULL,
  `day` date NOT NULL,
  `ticket` int NOT NULL,
  PRIMARY KEY (`room`,`day`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `night` WRITE;
/*!40000 ALTER TABLE `night` DISABLE KEYS */;
INSERT INTO `night` VALUES (1,'2026-06-02',2);
/*!40000 ALTER TABLE `night` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `room`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `room` (
  `id` int NOT NULL,
  `name` varchar(255) NOT NULL,
  `price` decimal(8,2) NOT NULL,
  `notes` text,
  `layout` text,
  `closedAt` datetime(6) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `room` WRITE;
/*!40000 ALTER TABLE `room` DISABLE KEYS */;
INSERT INTO `room` VALUES (1,'北京 🎉 \"suite\"',95.75,'Ελληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\n','{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"second secret\"}',NULL);
/*!40000 ALTER TABLE `room` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `room_features_feature`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `room_features_feature` (
  `roomId` int NOT NULL,
  `featureId` int NOT NULL,
  PRIMARY KEY (`roomId`,`featureId`),
  KEY `IDX_8a50a936fa586331ebd5b1b695` (`roomId`),
  KEY `IDX_24e656a5457f298035ad3924f1` (`featureId`),
  CONSTRAINT `FK_24e656a5457f298035ad3924f1a` FOREIGN KEY (`featureId`) REFERENCES `feature` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `FK_8a50a936fa586331ebd5b1b6954` FOREIGN KEY (`roomId`) REFERENCES `room` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `room_features_feature` WRITE;
/*!40000 ALTER TABLE `room_features_feature` DISABLE KEYS */;
INSERT INTO `room_features_feature` VALUES (1,2),(1,3);
/*!40000 ALTER TABLE `room_features_feature` ENABLE KEYS */;
UNLOCK TABLES;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;

